"""The base of every Process that computes on words."""

from lava_binops.bridge.process import CircuitProcess
from lava_binops.errors import BadTypeError
from lava_binops.netlist.circuit import Circuit
from lava_binops.proc.calling import CallableMixin

from lava.magma.core.process.process import LogConfig


class Operator(CallableMixin, CircuitProcess):
    """A Process that computes on words: the base of all operators, and the way to your own.

    Parameters
    ----------
    circuit : Circuit
        What `Builder.build` returned.
    name : str, optional
        As for any Lava Process.
    log_config : LogConfig, optional
        As for any Lava Process.

    Attributes
    ----------
    bits : int
        The width of a word on the first input port.
    out_bits : int
        The width of a word on the first output port.
    latency : int
        Ticks from the input strobe to the output strobe, the same for every input.
    interval : int
        The fewest ticks between inputs. Any longer gap works too.
    cost : tuple
        `neurons` and `synapses`, counted from the built circuit.
    populations : tuple of str
        The groups of neurons that `run` can record.

    Examples
    --------
    >>> from lava_binops import Builder, Operator
    >>> builder = Builder("Halve")
    >>> [x] = builder.input(bits=8)
    >>> Operator(builder.build([x[1:]]))
    <Halve | s_in: 1 word of 8 bits -> s_out: 1 word of 7 bits | latency 1, interval 1 | 8 neurons, 8 synapses>
    """  # noqa: E501

    def __init__(
        self, circuit: Circuit, *, name: str | None = None, log_config: LogConfig | None = None
    ) -> None:
        if not isinstance(circuit, Circuit) or circuit.timing is None:
            raise BadTypeError(
                f"Operator got a {type(circuit).__name__}. Pass what Builder.build returned."
            )
        super().__init__(circuit, name=name, log_config=log_config)

    @property
    def bits(self) -> int:
        return next(iter(self.circuit.inputs.values()), self.circuit.output).bits

    @property
    def out_bits(self) -> int:
        return self.circuit.output.bits

    @property
    def latency(self) -> int:
        assert self.circuit.timing
        return self.circuit.timing.latency

    @property
    def interval(self) -> int:
        assert self.circuit.timing
        return self.circuit.timing.interval
