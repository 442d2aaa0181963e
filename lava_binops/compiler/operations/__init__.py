"""The compiler's operations. Each is one class: its meaning, its range rule and its circuit."""

from lava_binops.compiler.operations import (  # noqa: F401
    arithmetic,
    binary,
    choices,
    products,
    staircases,
    windows,
)
from lava_binops.compiler.operations.base import OPERATIONS, Operation

__all__ = ["OPERATIONS", "Operation"]
