"""A step function with a state, as a Process."""

from collections.abc import Callable, Mapping
from typing import Any

from lava_binops.compiler.machine import compile_machine
from lava_binops.compiler.types import Range
from lava_binops.proc.function import Function, count_of_copies
from lava_binops.proc.walk import resolve_seed

from lava.magma.core.process.process import LogConfig


class StateMachine(Function):
    """Repeats a NumPy function on a state that lives in spikes, with no host in the loop.

    With input ports, it takes one step for each strobe, and holds its state through any gap. The
    items given to `run` are then successive steps. With none, it runs by itself, and
    ``run(machine, steps=n)`` gives the outputs of steps 0 to n.

    Parameters
    ----------
    step : callable
        ``step(state, *inputs)`` returns ``(next_state, output)``, as for JAX's ``scan``. It may
        use all that `synthesize` takes. A next state that may leave its range is refused.
    state : Int, UInt, Bool or Range, or a tuple, a namedtuple or a dict of them
        The type of the state. The step gets it, and returns it, in the same form.
    *inputs : Int, UInt, Bool, Range or Noise
        The type of each further argument. A `Noise` has no port.
    start : int or array_like of int, or a tuple or a dict of them
        The first state. For a different one in each copy, put the copies on its first axis.
    copies : int, optional
        Make this many independent machines. Inputs and outputs gain an axis of that length.
    seed : int, optional
        Fixes the noise. By default one is drawn, and kept as `seed`. The first copies get the
        same noise however many follow them.
    design : {"parallel", "serial", "compact", "membrane"}
        How products with constants are built.
    overflow : {"widen", "wrap"}
        Whether integers have no limit, or wrap to their dtypes, as for `synthesize`.
    check : bool
        Whether to compare the step with its circuit on a few plain inputs, as for `synthesize`.
    name : str, optional
        As for any Lava Process.
    log_config : LogConfig, optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import Int, StateMachine, run
    >>> def smooth(mean, x):
    ...     mean = mean + ((x - mean) >> 2)
    ...     return mean, mean
    >>> run(StateMachine(smooth, Int(8), Int(8)), [100, 100, 100, 0]).values
    array([25, 43, 57, 42])
    """

    def __init__(
        self,
        step: Callable[..., Any],
        state: Range | tuple[Range, ...] | Mapping[Any, Range],
        *inputs: Range,
        start: Any = 0,
        copies: int | None = None,
        seed: int | None = None,
        design: str = "parallel",
        overflow: str = "widen",
        check: bool = True,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        self.seed = resolve_seed(seed, "StateMachine")
        copies = count_of_copies(copies, "StateMachine")
        compiled = compile_machine(
            step,
            state,
            inputs,
            start=start,
            copies=copies,
            seed=self.seed,
            design=design,
            overflow=overflow,
            check=check,
        )
        super().__init__(*compiled, name=name, log_config=log_config)
