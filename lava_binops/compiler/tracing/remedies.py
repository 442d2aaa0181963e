"""What to write in place of that which cannot be traced."""

import dis
import re

from lava_binops.compiler.tracing.calls import users_frame
from lava_binops.errors import BadTypeError

UNKNOWN = "a traced value is not known until the circuit runs"
SEE = "docs/functions.md lists what a function may use."

_FRACTIONS = ("divide", "true_divide", "mean", "average", "reciprocal")
_FOR_FUNCTIONS = dict.fromkeys(_FRACTIONS, "It gives a float. Use // or >>, which round down.") | {
    "sqrt": "Use lava_binops.ops.isqrt, which rounds down.",
    "item": "Keep computing with the value itself.",
    "tolist": "Use list(x).",
    "view": "Use astype, with shifts to split or join words.",
}
_TABLE = "To index a constant table, use lava_binops.ops.lookup(table, x)."
FILL = "To fill an array, start from np.zeros_like(x)."
#: For calls that convert their argument without asking it, by a pattern for their names.
_FOR_CONVERSIONS = {
    r"u?int(\d+|p|c)|int_|bool_|u?byte|u?short": "In place of np.{0}(x), write x.astype(np.{0}).",
    r"as(any|contiguous)?array": "Leave out np.{0}: the value is an array already.",
    r"array": "For np.array([a, b]), use np.stack([a, b]), and for np.array(x), use x.copy().",
    r"full": "In place of np.full(shape, x), write np.full_like(x, x, shape=shape).",
    r"dot": "For W.dot(x), use W @ x.",
    r"take|choose": _TABLE,
    r"int|float|round": "Leave out {0}(). Keep computing with the value itself.",
    r"range|arange": "A loop needs a fixed length. Loop to the most, and choose with np.where.",
}


def for_function(name: str) -> str:
    return _FOR_FUNCTIONS.get(name, SEE)


def not_convertible(target: str) -> BadTypeError:
    """NumPy does not say why it wants a plain value, so this reads the user's bytecode."""
    frame = users_frame()
    done = [own for own in dis.get_instructions(frame.f_code) if own.offset <= frame.f_lasti]
    return BadTypeError(f"{UNKNOWN}, so it cannot become {target}. {_remedy(done)}")


def _remedy(done: list[dis.Instruction]) -> str:
    *before, current = done
    if current.opname == "STORE_SUBSCR":
        return f"{FILL} It takes shape= and dtype=."
    if current.opname == "BINARY_SUBSCR" or current.argrepr == "[]":
        return _TABLE
    for instruction in reversed(before):
        for pattern, remedy in _FOR_CONVERSIONS.items():
            if "LOAD" in instruction.opname and re.fullmatch(pattern, str(instruction.argval)):
                return remedy.format(instruction.argval)
        if instruction.opname.startswith(("STORE", "POP_TOP")):  # an earlier statement
            break
    return f"Keep computing with the value itself. {_TABLE} {FILL}"
