"""Random walkers."""

import math
import numbers
import secrets
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lava_binops.arguments import choice, count, integer, integers, locator, show, width
from lava_binops.circuits import walk
from lava_binops.circuits.paper import walker
from lava_binops.errors import BadTypeError, BadValueError, TooLargeError
from lava_binops.proc.operator import Operator
from lava_binops.words import require_fit

from lava.magma.core.process.process import LogConfig

DESIGNS = {"parallel": walk.walkers, "paper": walker.walkers}
MAX_AXES = 20_000_000


def resolve_seed(seed: int | None, owner: str) -> int:
    return secrets.randbits(63) if seed is None else integer(seed, f"{owner}: seed", 0)


class RandomWalk(Operator):
    """Walkers that step by +1 or -1 along each axis, on random spikes of their own.

    It has no input port. It sends the start positions at tick `latency`, and then the next
    positions every `interval` ticks.

    Parameters
    ----------
    walkers : int
        The number of walkers.
    bits : int
        The width of each coordinate, 2 or more.
    start : int or array_like of int
        Where the walkers start. Pass one integer for all of them, or an array of shape (walkers,).
        With several axes, the array has shape (dims,) or (walkers, dims).
    dims : int
        The number of axes. Every axis moves on every step, independently.
    p : float
        The probability that a step is +1. It must be a multiple of 1/256.
    boundary : {"periodic", "reflecting", "absorbing"}
        What happens at the edge. In a periodic walk, a position wraps around from the greatest
        value of `bits` bits to the least. A walker on a reflecting wall steps back in. One that
        reaches an absorbing wall, on any axis, stays where it is.
    bounds : (int, int), optional
        The positions of the low and the high wall, for a walk that is not periodic.
    seed : int, optional
        The same seed gives the same paths on every backend. By default a seed is drawn at random,
        and kept as the attribute `seed`.
    design : {"parallel", "paper"}
        "parallel" takes two ticks for a step of a walk without drift or walls. "paper" is the
        circuit of Iaroshenko and Sornborger. It takes ``bits + 1`` ticks, and can have neither.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

    Examples
    --------
    >>> from lava_binops import RandomWalk, run
    >>> paths = run(RandomWalk(500, bits=5, seed=1), steps=130).values
    >>> paths.shape
    (131, 500)
    >>> run(RandomWalk(1, start=1, p=1, boundary="absorbing", bounds=(0, 3)), steps=4).values.T
    array([[1, 2, 3, 3, 3]])
    """

    def __init__(
        self,
        walkers: int,
        bits: int = 8,
        *,
        start: ArrayLike = 0,
        dims: int = 1,
        p: float = 0.5,
        boundary: str = "periodic",
        bounds: tuple[int, int] | None = None,
        seed: int | None = None,
        design: str = "parallel",
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        walkers, dims = (
            integer(walkers, "RandomWalk: walkers", 1),
            integer(dims, "RandomWalk: dims", 1),
        )
        if walkers * dims > MAX_AXES:
            raise TooLargeError(
                f"RandomWalk is too large to build: walkers times dims is {count(walkers * dims)}, "
                f"and the limit is {MAX_AXES:,}. Run several smaller walks with different seeds."
            )
        bits = width(bits, "RandomWalk: bits", 2)
        boundary = choice(boundary, "RandomWalk: boundary", walk.BOUNDARIES)
        walls, chance = _walls(boundary, bounds, bits), _chance(p)
        if choice(design, "RandomWalk: design", DESIGNS) == "paper" and (walls or p != 0.5):
            raise BadValueError(
                f"RandomWalk: the paper's design has no drift or walls, but got p={p} and "
                f'boundary={boundary!r}. Use design="parallel".'
            )
        starts = _starts(start, (walkers, dims) if dims > 1 else (walkers,), bits, walls)
        self.seed = resolve_seed(seed, "RandomWalk")
        self._rule = {"bits": bits, "p": chance / 256, "boundary": boundary, "bounds": walls}
        super().__init__(
            DESIGNS[design](walk.Walk(starts, bits, self.seed, chance, boundary, walls)),
            name=name,
            log_config=log_config,
        )
        self._set_constants(start=integers(start, "RandomWalk: start").copy())


def _chance(p: Any) -> int:
    """Return `p` in 256ths."""
    if not isinstance(p, numbers.Real):
        raise BadTypeError(f"RandomWalk: p is {show(p)}. Pass a number from 0 to 1.")
    if p < 0 or not p <= 1:
        raise BadValueError(
            f"RandomWalk: p is {show(p)}, but no chance can be below 0 or above 1. Use 0 to 1."
        )
    below = math.floor(float(p) * 256)
    if below / 256 != p:
        raise BadValueError(
            f"RandomWalk: p is {show(p)}, which is not a multiple of 1/256. Use one of the nearest "
            f"two: {below}/256 = {below / 256} or {below + 1}/256 = {(below + 1) / 256}."
        )
    return below


def _walls(boundary: str, bounds: Any, bits: int) -> tuple[int, int] | None:
    if boundary == "periodic":
        if bounds is not None:
            raise BadValueError(
                f"RandomWalk: bounds is {show(bounds)}, but a periodic walk has no walls. Pass "
                'boundary="reflecting" or "absorbing", or leave bounds out.'
            )
        return None
    walls = np.zeros(0) if bounds is None else integers(bounds, "RandomWalk: bounds")
    if walls.shape != (2,) or walls[0] >= walls[1]:
        raise BadValueError(
            f"RandomWalk: bounds is {show(bounds)}, but {boundary} walls need two positions. "
            "Pass bounds=(low, high), with low below high."
        )
    require_fit(walls, bits, "RandomWalk: bounds")
    return int(walls[0]), int(walls[1])


def _starts(
    start: ArrayLike, shape: tuple[int, ...], bits: int, walls: tuple[int, int] | None
) -> np.ndarray:
    name = "RandomWalk: start"
    starts = integers(start, name)
    require_fit(starts, bits, name)
    if walls and (outside := np.asarray((starts < walls[0]) | (starts > walls[1]))).any():
        index = int(outside.argmax())
        raise BadValueError(
            f"{locator(name, starts.shape)(index)} is {show(starts.flat[index])}, which is outside "
            f"the walls. Start within bounds={walls}."
        )
    try:
        return np.broadcast_to(starts, shape)
    except ValueError:
        raise BadValueError(
            f"{name} has shape {starts.shape}. Pass one integer, or an array of shape {shape}."
        ) from None
