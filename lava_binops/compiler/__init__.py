"""Turn an integer NumPy function into one circuit. Nothing here imports Lava.

`tracing` records a function as a `graph` of `operations` with proven ranges. `passes` settles
what to fuse and to repeat, and `lowering` wires it, with `folding` for images.
docs/compiler.md explains each stage.
"""

from lava_binops.compiler.function import compile_function

__all__ = ["compile_function"]
