"""The ways between words and the spike rates of ordinary neurons."""

from lava_binops.arguments import integer
from lava_binops.circuits import rates
from lava_binops.circuits.elementwise import MAX_SIZE
from lava_binops.proc.operator import Operator

from lava.magma.core.process.process import LogConfig

MAX_WINDOW = 10**6


def _sizes(owner: str, window: int, size: int) -> tuple[int, int]:
    return (
        integer(window, f"{owner}: window", 1, MAX_WINDOW),
        integer(size, f"{owner}: size", 1, MAX_SIZE),
    )


class SpikeCounter(Operator):
    """Counts the plain spikes on each line of `s_in`, and gives a word for each every window.

    The windows follow each other from tick 0 with no gap, so every spike is counted once. The
    first counts leave at tick `latency`, and the next ones every `window` ticks. `run` takes the
    spikes as 0 and 1 in shape (ticks, size), and fills up the last window with silence.

    Parameters
    ----------
    window : int
        The ticks that one count covers.
    size : int
        The number of lines.
    name : str, optional
        As for any Lava Process.
    log_config : LogConfig, optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import SpikeCounter, run
    >>> run(SpikeCounter(4), [1, 0, 1, 1, 0, 0, 0, 1]).values
    array([3, 1])
    """

    def __init__(
        self,
        window: int,
        *,
        size: int = 1,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        circuit = rates.counter(*_sizes("SpikeCounter", window, size))
        super().__init__(circuit, name=name, log_config=log_config)


class RateEncoder(Operator):
    """Turns each word n, from 0 to `window`, into n evenly spread spikes over `window` ticks.

    The window starts `latency` ticks after the strobe. That is a whole number of windows, so a
    `SpikeCounter` behind it gives the words back, after zeros for the wait. `run` leaves the wait
    out, and gives the spikes in shape (items * window, size).

    Parameters
    ----------
    window : int
        The ticks that one word's spikes are spread over, and so the `interval`.
    size : int
        The number of words, and of output lines.
    name : str, optional
        As for any Lava Process.
    log_config : LogConfig, optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import RateEncoder, run
    >>> run(RateEncoder(6), [2, 5]).values.T
    array([[0, 0, 1, 0, 0, 1, 0, 1, 1, 1, 1, 1]])
    """

    def __init__(
        self,
        window: int,
        *,
        size: int = 1,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        circuit = rates.encoder(*_sizes("RateEncoder", window, size))
        super().__init__(circuit, name=name, log_config=log_config)
