"""`prove`, and the `Proof` that it returns."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from random import Random
from typing import Any

import numpy as np

from lava_binops.arguments import show
from lava_binops.bridge.process import CircuitProcess, circuit_of
from lava_binops.errors import BadTypeError, BadValueError
from lava_binops.netlist.circuit import Circuit
from lava_binops.progress import progress_bar
from lava_binops.proofs import samples
from lava_binops.proofs.claims import Claims
from lava_binops.proofs.clock import Clock, UndecidedError
from lava_binops.proofs.machines import MachineClaims
from lava_binops.proofs.ports import some_copies
from lava_binops.proofs.prover import DoubtError
from lava_binops.proofs.replay import BusyError, FaultError, Item, Replay
from lava_binops.proofs.specification import Specification, specify

_PROVED = "proved"
_MOST_RUN = 2**16  # inputs, up to which a circuit that resists proof is run on each of them
_SEARCHED_ITEMS, _SEARCHED_GAPS = 32, 8


@dataclass(frozen=True, repr=False)
class Proof:
    """What `prove` found. It is true only if everything was proved, and it prints each part.

    Attributes
    ----------
    status : {"proved", "refuted", "unknown"}
    counterexample : tuple of ndarray, or None
        For a refuted circuit, an array for each input port, on which a run has gone wrong. If
        that takes several items, as it does for a machine, they lie along a first axis.

    Examples
    --------
    >>> from lava_binops import Maximum, prove
    >>> proof = prove(Maximum(8), lambda a, b: a)
    >>> a, b = proof.counterexample
    >>> bool(proof), proof.status, bool(a < b)
    (False, 'refuted', True)
    """

    status: str
    counterexample: tuple[np.ndarray, ...] | None
    _text: str

    def __bool__(self) -> bool:
        return self.status == _PROVED

    def __repr__(self) -> str:
        return self._text


def prove(
    process: CircuitProcess, function: Callable[..., Any] | None = None, *, timeout: float = 60
) -> Proof:
    """Prove that a circuit is exact for every input in range, or find one for which it is not.

    The proof reads the built neurons and synapses. It shows that each result is right and comes at
    `latency`, that the outputs are otherwise silent, and that items which are `interval` or more
    ticks apart do not disturb each other. It needs the extra ``prove``.

    Parameters
    ----------
    process : Operator
        For a `StateMachine` with no noise, the proof covers a step from every state in range.
    function : callable, optional
        A NumPy function, as for `synthesize`, that says what the circuit should give. By default
        it is the operator's own, or the one that the circuit was compiled from.
    timeout : float
        The seconds after which the answer is "unknown".

    Returns
    -------
    Proof

    Examples
    --------
    >>> from lava_binops import Product, prove
    >>> prove(Product(16))
    Product: proved
      Each result is right, and comes 7 ticks after its input: proved
      The outputs are silent on every other tick: proved
      Items that are 1 or more ticks apart do not disturb each other: proved
    """
    circuit = circuit_of(process, "prove")
    if function is not None and not callable(function):
        raise BadTypeError(f"prove: function is {show(function)}. Pass a NumPy function.")
    if isinstance(timeout, bool) or not isinstance(timeout, Real) or not timeout > 0:
        raise BadValueError(f"prove: timeout is {show(timeout)}. Pass some seconds, above 0.")
    with progress_bar(f"Proving {circuit.name}, until its timeout") as progress:
        clock = Clock(float(timeout), progress)
        findings = dict.fromkeys(("results", "silence", "interval"), "not examined")
        try:
            claims = _claims(circuit, specify(process, function), clock)
            _examine(claims, Replay(claims.circuit, claims.specification, clock), findings)
        except FaultError as fault:
            findings[fault.part] = f"refuted, as {fault}"
            arrays = _counterexample(circuit, claims, fault.items)
            return Proof("refuted", arrays, _text(circuit, "refuted", findings, arrays))
        except UndecidedError as reason:
            findings = dict.fromkeys(findings, f"open, as {reason}")
    status = _PROVED if set(findings.values()) == {_PROVED} else "unknown"
    return Proof(status, None, _text(circuit, status, findings, None))


def _claims(circuit: Circuit, specification: Specification, clock: Clock) -> Claims:
    """Copies that are wired alike, and that the function treats alike, are proved only once."""
    source, target = (
        np.append(*ends) for ends in zip(circuit.synapses[:2], circuit.switches[:2], strict=True)
    )
    alike = circuit.copies == 1 or circuit.shared_nodes[source[circuit.shared[target]]].all()
    if specification.registers:
        if not alike:
            raise BadValueError(f"prove: the copies of {circuit.name} are not independent.")
        return MachineClaims(some_copies(circuit, 1), specification, clock, circuit)
    if not alike or circuit.switches.size:
        return Claims(circuit.flat(), specification, clock)
    if one := specification.of_one_copy(circuit.copies, clock):
        return Claims(some_copies(circuit, 1), one, clock)
    shares = specification.shares(sum(own.size for own in circuit.inputs.values()))
    count = circuit.copies // math.gcd(circuit.copies, shares)
    return Claims(some_copies(circuit, count), specification, clock)


def _examine(claims: Claims, replay: Replay, findings: dict[str, str]) -> None:
    """Fill in the findings, or raise a `FaultError`."""
    _reason(claims, replay, findings)
    if set(findings.values()) != {_PROVED}:
        _search(claims, replay, findings)


def _reason(claims: Claims, replay: Replay, findings: dict[str, str]) -> None:
    try:
        _ = claims.unrolled  # every part needs it, so a failure is found only once
    except UndecidedError as reason:
        findings.update(dict.fromkeys(findings, f"open, as {reason}"))
        return
    for part in findings:
        try:
            try:
                getattr(claims, part)()
                claims.prover.require_obligations()
                findings[part] = _PROVED
            except DoubtError as doubt:
                replay.run([claims.item(doubt.sample, doubt.bits)], claims.timing.interval)
                raise
        except UndecidedError as reason:
            findings[part] = f"open, as {reason}"


def _search(claims: Claims, replay: Replay, findings: dict[str, str]) -> None:
    """Look for a fault in runs. If the inputs are few, run them all, which settles the proof."""
    interval, machine = claims.timing.interval, bool(claims.specification.registers)
    try:
        random, words = Random(1), []
        for ends in claims.ranges:
            claims.logic.clock.check()
            words.append(samples.draw(random, *ends))
        for more in range(_SEARCHED_GAPS if claims.ranges else 1):
            first = more * _SEARCHED_ITEMS % samples.COUNT
            items = [[own[first + n] for own in words] for n in range(_SEARCHED_ITEMS)]
            replay.run(items, interval + more)
        few = (
            len(claims.ranges) <= 64 and math.prod(b - a + 1 for a, b in claims.ranges) <= _MOST_RUN
        )
        if few and not machine and claims.circuit.threshold.min() > 0:
            replay.run_all(claims.ranges)
            findings.update(dict.fromkeys(findings, _PROVED))
    except BusyError as reason:
        findings.update(results=_PROVED, silence=_PROVED, interval=f"open, as {reason}")
    except UndecidedError:
        pass  # the findings already say why they are open


def _counterexample(
    circuit: Circuit, claims: Claims, items: Sequence[Item]
) -> tuple[np.ndarray, ...]:
    """Give every copy the words of those that were examined."""
    arrays, first = list[np.ndarray](), 0
    several = len(items) > 1 or claims.specification.registers
    for whole, part in zip(circuit.inputs.values(), claims.circuit.inputs.values(), strict=True):
        words = [[*item[first : first + part.size]] * (whole.size // part.size) for item in items]
        shape = (len(items),) * bool(several) + whole.shape
        arrays.append(np.array(words, whole.dtype).reshape(shape))
        first += part.size
    return tuple(arrays)


def _text(
    circuit: Circuit, status: str, findings: dict[str, str], arrays: tuple[np.ndarray, ...] | None
) -> str:
    assert circuit.timing
    latency, interval, _ = circuit.timing
    since = "its input" if circuit.inputs else "its step begins"
    claims = {
        "results": f"Each result is right, and comes {latency} ticks after {since}",
        "silence": "The outputs are silent on every other tick",
        "interval": f"Items that are {interval} or more ticks apart do not disturb each other",
    }
    lines = [f"{claims[part]}: {finding}" for part, finding in findings.items()]
    if arrays:
        lines.append(f"Counterexample: {', '.join(show(x.tolist()) for x in arrays)}")
    return "\n  ".join([f"{circuit.name}: {status}", *lines])
