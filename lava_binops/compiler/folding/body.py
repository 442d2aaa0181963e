"""Wire a function whose windows are folded."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from lava_binops.compiler.folding.placer import FoldingPlacer
from lava_binops.compiler.folding.windows import apply_window, input_images, scan_input
from lava_binops.compiler.graph import Node
from lava_binops.compiler.lowering.body import Body
from lava_binops.compiler.operations.windows import Window
from lava_binops.compiler.passes import Work
from lava_binops.compiler.report import step_labels
from lava_binops.netlist.circuit import Timing

Folded = TypeVar("Folded", bound="FoldedBody")


class FoldedBody(Body[FoldingPlacer]):
    """Images pass by as words, a pixel a beat."""

    LEVELS = 2  #: at which its rhythms repeat: the rows, and their columns

    def scan_input(self, window: Window, pixels: np.ndarray) -> None:
        scan_input(self, window, pixels)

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
    new_body: Callable[[int], Folded], work: Work, inputs: Sequence[np.ndarray], beat: int = 1
) -> Folded:
    """How long a beat must be is known only once all is wired, so this may take several tries."""
    while True:
        body = new_body(beat)
        body.receive(inputs)
        # The inputs that lead to a window are folded at once, so that all work on the way is too.
        for window, pixels in input_images(body.graph, work, inputs):
            body.scan_input(window, pixels)
        body.wire(work, step_labels(body.graph, work))
        if body.placer.beat_needed == beat:
            return body
        beat = body.placer.beat_needed
