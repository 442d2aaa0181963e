"""Reword the library's errors, which name Python arguments, to name the command's flags."""

import re

_FLAGS = "backend|bits|boundary|bounds|design|dims|interval|p|seed|start|steps|timeout|walkers"

_SUBJECT = re.compile(rf"^\w+: ({_FLAGS})(?:\[\d\])? is ")
_KEYWORD = re.compile(rf"(?<= )({_FLAGS})=(\([^)]*\)|'\w+'|\"\w+\"|-?\d+(?:\.\d+)?|(?=\W))")
_PHRASES = {
    "Multiplier.s_in is": "VALUE is",
    "--bounds is None": "--bounds is missing",
    "leave bounds out": "leave --bounds out",
    "Pass a NumPy function that": "Call prove in Python, with a NumPy function that",
    "Pass fold=True and --design membrane too": "Pass --design membrane without --no-fold",
    "walkers times dims": "--walkers times --dims",
    "fewer items or steps": "fewer items or --steps",
    '--boundary reflecting or "absorbing"': "--boundary reflecting or absorbing",
    "--bounds low high, with low below high": "--bounds LOW HIGH, with LOW below HIGH",
}


def with_flags(message: str) -> str:
    """Reword one message.

    Examples
    --------
    >>> with_flags("RandomWalk: start is 200, which does not fit 8 bits. Use bits=9 or more.")
    '--start is 200, which does not fit 8 bits. Use --bits 9 or more.'
    """
    message = _KEYWORD.sub(_as_flag, _SUBJECT.sub(r"--\1 is ", message))
    for python, command_line in _PHRASES.items():
        message = message.replace(python, command_line)
    return message


def _as_flag(keyword: re.Match[str]) -> str:
    value = re.sub(r"""[(),'"]""", "", keyword[2])
    return f"--{keyword[1]} {value}".rstrip()
