"""How simplices and their problem are held. The rules need no more of this than `layout`.

`instance` is the checked problem. Kernels compute in `lanes`, many simplices at once, and keep
their bounds true by `rounding`.
"""
