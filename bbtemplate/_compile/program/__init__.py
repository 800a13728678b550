"""From a problem to a `CompiledProgram`: machine code, and what Python must know to run it.

Read `compiler.py` first. `machine.py` calls LLVM, and `cache.py` keeps its output on disk.
"""
