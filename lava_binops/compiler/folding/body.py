"""Wire a function whose windows are folded."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from lava_binops.compiler.folding.placer import FoldingPlacer
from lava_binops.compiler.folding.windows import apply_window, carry_inputs
from lava_binops.compiler.graph import Graph, Node
from lava_binops.compiler.lowering.body import Body
from lava_binops.compiler.lowering.templates import Templates
from lava_binops.compiler.operations.windows import Window
from lava_binops.compiler.passes import Work
from lava_binops.compiler.report import step_labels
from lava_binops.netlist.circuit import Timing
from lava_binops.netlist.wiring import Wiring
from lava_binops.words import Format


class FoldedBody(Body[FoldingPlacer]):
    def apply(self, node: Node, rows: np.ndarray, label: str) -> None:
        if isinstance(node.operation, Window):
            apply_window(self, node, label)
            return
        if node.operation.takes_sums:
            # Close the sums that will be gated, since a word has fewer spikes than a sum.
            gated = np.zeros(len(rows), bool)
            for group in self.forms.groups(operands := node.operands[rows]):
                if self.is_open(operands[group.rows[0]]).any():
                    gated[group.rows] = self.placer.needs_gates(group.slots)
            self.close(operands[gated], node, label)
        super().apply(node, rows, label)

    def timing(self, latency: int) -> Timing:
        latency, interval, settle = super().timing(latency)
        interval = max(interval, self.placer.rhythms.interval)
        # The relays of a node carry all its times, also those after the last that is read.
        return Timing(latency, interval, settle + interval * (len(self.placer.rhythms) > 1))


def wire_folded(
    graph: Graph,
    work: Work,
    room: np.ndarray,
    inputs: Sequence[np.ndarray],
    new_wiring: Callable[[], Wiring],
    formats: Mapping[str, Format],
) -> FoldedBody:
    """How long a beat must be is known only once all is wired, so this may take several tries."""
    templates, beat = Templates(new_wiring().name), 1
    while True:
        body = FoldedBody(graph, FoldingPlacer(new_wiring(), formats, beat), room, templates)
        body.receive(inputs)
        carry_inputs(body, work, inputs)
        body.wire(work, step_labels(graph, work))
        if body.placer.beat_needed == beat:
            return body
        beat = body.placer.beat_needed
