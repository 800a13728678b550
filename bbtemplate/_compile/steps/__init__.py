"""The steps of `bbtemplate._loop`, in Python that is compiled together with the loop and the rules.

Here a task is the address of its words. As in the library, Python itself runs none of this.
"""
