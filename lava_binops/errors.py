"""The errors of this library. Each message gives the object, the rule and the remedy."""

import inspect
import warnings


class BinopsError(Exception):
    """Base class of every error that this library raises.

    Examples
    --------
    >>> from lava_binops import BinopsError, Multiplier, run
    >>> try:
    ...     run(Multiplier(3, bits=4), [8])
    ... except BinopsError as error:
    ...     print(error)
    Multiplier.s_in[0] is 8, which does not fit 4 bits (-8 to 7). Use bits=5 or more.
    """


class BadValueError(BinopsError, ValueError):
    """An argument, a file or a connection has a value that cannot be used."""


class BadTypeError(BinopsError, TypeError):
    """An argument is of a kind that cannot be used."""


class UnsupportedError(BadTypeError, AttributeError):
    """A traced array was asked for an attribute that it lacks."""


class TooLargeError(BadValueError):
    """A circuit, a result or a recording is past a stated limit."""


class IllegalCircuitError(BadValueError):
    """A circuit does not fit Loihi's registers."""


class BackendError(BinopsError, RuntimeError):
    """A backend is missing, is wrongly configured, or failed while it ran."""


class WiringWarning(UserWarning):
    """Spikes reached a Process in a way that may make its results wrong.

    The message names the port, the tick and the remedy. Python's own filters can make it an error.

    Examples
    --------
    >>> import warnings
    >>> from lava_binops import WiringWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", WiringWarning)  # then run your script
    """


class MismatchWarning(UserWarning):
    """A circuit may not give what your function, or your model's runtime, gives.

    The message says where the two differ, and why. Python's own filters can make it an error.

    Examples
    --------
    >>> import warnings
    >>> from lava_binops import MismatchWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", MismatchWarning)  # then build your circuit
    """


def warn(message: str, category: type[Warning] = WiringWarning) -> None:
    """Give a warning at the line of the user's script that led here."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in ("lava", "lava_binops"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
