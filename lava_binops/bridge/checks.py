"""The wiring mistakes that show before a run. Only what is certainly wrong is refused.

`connect` checks the ports that it joins directly. When Lava compiles, the checks are repeated on
the whole network, through hierarchical and virtual ports.
"""

from collections.abc import Callable, Iterator
from itertools import combinations
from operator import attrgetter
from typing import Any

import numpy as np

from lava_binops.bridge.strobes import (
    Receiver,
    Sender,
    StrobeTrain,
    follow_strobes,
    label,
    line_order,
    loop_ticks,
    routes,
    senders,
    word_inputs,
)
from lava_binops.errors import BadValueError
from lava_binops.words import Format

_STROBES_COMPARED = 10_000  # of each of two senders. A later clash is left to the watch.


def require_same_format(source: str, sent: Format, target: str, taken: Format) -> None:
    if sent.strobed != taken.strobed:
        remedy = (
            "Words come with a strobe, and plain spikes do not. A SpikeCounter turns plain spikes "
            "into words, and a RateEncoder turns words into plain spikes."
        )
    elif sent.size != taken.size:
        things = "words" if sent.strobed else "lines"
        remedy = (
            f"Both ports must carry the same number of {things}. Build the receiver to take "
            f"{sent.size}, or the sender to give {taken.size}. For most Processes, size= sets this."
        )
    elif sent.bits != taken.bits:
        declared = "for the type Range({}, {})".format(*sent.range)
        suitably = declared if taken.bounds else f"with bits={sent.bits}"
        remedy = (
            f"The words must have the same width. Build the receiver {suitably}, or put "
            f"Rescale({sent.bits}, out_bits={taken.bits}, size={sent.size}) between the two."
        )
    else:
        return
    raise BadValueError(f"{source} sends {sent}, but {target} takes {taken}. {remedy}")


def require_pace(source: str, gap: int, target: str, interval: int) -> None:
    if gap < interval:
        raise BadValueError(
            f"{source} sends at an interval of {gap}, but {target} needs {interval} ticks between "
            f"inputs. Slow the source down, as with interval={interval} for a WordSource, or give "
            'the receiver a quicker design, such as design="parallel".'
        )


def check_connection(port: Receiver) -> None:
    """Check the timing of all that a new connection into `port` may have changed."""
    found = [port.process]
    for process in found:
        _check_timing(process, attrgetter("in_connections"))
        for output in process.out_ports.members:
            ends = (end.process for end in output.out_connections if isinstance(end, Receiver))
            found += [end for end in dict.fromkeys(ends) if end not in found]


def check_compiled(process: Any) -> None:
    """Check all that reaches one of our Processes, once Lava has resolved the network."""
    for port in process.in_ports.members:
        if isinstance(port, Receiver):
            for route in routes(port):
                _check_route(route)
    _check_timing(process, senders)
    for port in word_inputs(process):
        _check_senders(port)


def _check_route(route: list[Any]) -> None:
    source, target = route[0], route[-1]
    if not isinstance(source, Sender):
        return
    require_same_format(label(source), source.format, label(target), target.format)
    if target.format.strobed:
        bits = target.format.bits
        words = line_order(route)[:-1].reshape(-1, bits)
        if (words != words[:, :1] // bits * bits + np.arange(bits)).any():
            raise BadValueError(
                f"A transposed port between {label(source)} and {label(target)} shuffles the bits "
                "of the words. Connect the two directly. To rearrange whole words, use synthesize."
            )


def _check_timing(process: Any, senders_of: Callable[[Any], list]) -> None:
    """Check the pace of each port that has one sender, and that the operands come together."""
    ports = word_inputs(process)
    if len(ports) == 1 and ports[0].interval == 1:
        return  # any timing suits it, so spare the trace
    arrivals = []
    for port in ports:
        if len(sources := senders_of(port)) == 1:
            train = follow_strobes(sources[0], process, senders_of)
            if train.interval:
                require_pace(label(sources[0]), train.interval, label(port), port.interval)
            arrivals.append((sources[0], port, train))
    for first, second in combinations(arrivals, 2):
        _require_together(*first, *second)


def _require_together(
    source: Any,
    port: Receiver,
    train: StrobeTrain,
    source2: Any,
    port2: Receiver,
    train2: StrobeTrain,
) -> None:
    if train.origin is not train2.origin:
        return
    one, other = (
        f"{label(source)} reaches {label(port)}",
        f"{label(source2)} reaches {label(port2)}",
    )
    if train.interval and train2.interval and train.interval != train2.interval:
        raise BadValueError(
            f"{one} at an interval of {train.interval}, but {other} at one of {train2.interval}. "
            "Operands must arrive on the same tick, so give both sources the same interval."
        )
    if train.tick != train2.tick:
        early = port if train.tick < train2.tick else port2
        raise BadValueError(
            f"{one} at tick {train.tick}, but {other} at tick {train2.tick}. Operands must arrive "
            f"on the same tick. Put WordDelay({abs(train.tick - train2.tick)}, "
            f"bits={early.format.bits}, size={early.format.size}) before {early.name}. If you "
            "meant to combine each sample with an earlier one, use a StateMachine, which can keep "
            "the earlier sample in its state."
        )


def _check_senders(port: Receiver) -> None:
    """Several senders may share a port, if they take turns."""
    trains = [(source, follow_strobes(source, port.process)) for source in senders(port)]
    known = [(source, train) for source, train in trains if train.origin is None]
    for source, train in known:
        if train.interval:
            require_pace(label(source), train.interval, label(port), port.interval)
    for (one, train), (other, train2) in combinations(known, 2):
        ticks = np.sort(np.append(train.ticks(_STROBES_COMPARED), train2.ticks(_STROBES_COMPARED)))
        for clash in np.flatnonzero(np.diff(ticks) < port.interval)[:1]:
            first, second = ticks[clash : clash + 2]
            when = f"both at tick {first}" if first == second else f"at ticks {first} and {second}"
            raise BadValueError(
                f"{label(one)} and {label(other)} reach {label(port)} {when}, but that port takes "
                f"one item at a time, at an interval of {port.interval} or more. Put a WordDelay "
                "behind one sender so that they take turns. To add their words, use an Adder."
            )


def foreseeable_warnings(process: Any, on_chip: bool) -> Iterator[str]:
    """Yield what can be foreseen of the warnings that a watch would give, where there is none."""
    ports = word_inputs(process)
    sources = {port: senders(port) for port in ports}
    trains = {
        port: follow_strobes(own[0], process) for port, own in sources.items() if len(own) == 1
    }
    for port in ports:
        if not sources[port] and any(sources.values()):
            yield f"{label(port)} has no sender, so its operand is missing from tick 0. Connect it."
        for source in sources[port]:
            if isinstance(source, Sender) and source.items:
                (least, most), (low, high) = source.format.range, port.format.range
                if least < low or most > high:
                    yield (
                        f"{label(source)} sends values from {least} to {most}, but {label(port)} "
                        f"was declared for {low} to {high}. Declare a wider type for that input."
                    )
    lead = trains.get(ports[0]) if ports else None
    if lead is None or lead.origin is not None:
        return
    for port in ports[1:]:
        if (loop := loop_ticks(port)) and lead.interval not in (0, loop):
            yield (
                f"{label(port)} is fed by a loop that takes {loop} ticks, but {label(ports[0])} "
                f"gets an item every {lead.interval}. Feed the loop with interval={loop}."
            )
        if port not in trains or trains[port].origin is not None:
            continue
        items = trains[port].items
        if on_chip and (items is None) != (lead.items is None):
            yield (
                f"Only one of {label(ports[0])} and {label(port)} is fed from the host. Its words "
                "are delayed on their way onto the chip, so the operands will arrive apart. Put "
                "the part that runs by itself inside a StateMachine that the WordSource drives."
            )
        elif items is not None and items != lead.items:
            yield (
                f"{label(ports[0])} and {label(port)} get different numbers of items, so some "
                "operands will be missing. Send as many items to each port."
            )
