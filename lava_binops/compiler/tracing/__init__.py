"""Run a user's function on stand-ins for its arrays, and record what it does."""

# Importing these fills the table of NumPy functions that a traced array answers to.
from lava_binops.compiler.tracing import (  # noqa: F401
    contractions,
    elementwise,
    indexing,
    linear,
    reductions,
    shapes,
)
