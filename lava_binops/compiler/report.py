"""Where a compiled circuit's neurons, synapses and ticks go, line by line of the user's code."""

import html
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lava_binops.arguments import show
from lava_binops.compiler.graph import Graph
from lava_binops.compiler.passes import Work
from lava_binops.netlist.circuit import Circuit

_HEADER = "operation", "source", "range", "ticks", "neurons", "synapses"


class _Fields(NamedTuple):
    operation: str  #: also how the names of its populations begin
    file: str | None
    line: int | None
    low: int | None
    high: int | None
    ticks: int | None  #: from its operands to its result
    neurons: int
    synapses: int


class ReportRow(_Fields):
    """One operation, one line of source, or a part of neither, such as the output port."""

    #: Of a layer in the membrane design. It is no item of the tuple, which programs may unpack.
    lanes: int | None = None

    @classmethod
    def of(cls, *items: Any) -> "ReportRow":
        """From its items, and then its lanes."""
        row = cls(*items[:-1])
        row.lanes = items[-1]
        return row


class Report(tuple[ReportRow, ...]):
    """A `ReportRow` for each operation or line. It prints as a table, in a notebook too."""

    def _cells(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [_HEADER]
        for name, file, line, low, high, ticks, *cost in self:
            source = _source(file, line) if file else ""
            facts = (f"{show(low)} to {show(high)}", str(ticks)) if file else ("", "")
            rows.append((name, source, *facts, *(f"{count:,}" for count in cost)))
        totals = sum(row.neurons for row in self), sum(row.synapses for row in self)
        rows.append(("total", "", "", "", *(f"{count:,}" for count in totals)))
        lanes = ["lanes", *(str(row.lanes or "") for row in self), ""]
        return (
            [(*row, cell) for row, cell in zip(rows, lanes, strict=True)]
            if any(lanes[1:])
            else rows
        )

    def __repr__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join(
            "  ".join(
                f"{cell:{side}{n}}" for cell, side, n in zip(row, "<<<>>>>", widths, strict=False)
            ).rstrip()
            for row in cells
        )

    def _repr_html_(self) -> str:
        rows = (
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
            for number, row in enumerate(self._cells())
            for tag in ["td" if number else "th"]
        )
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def _source(file: str, line: int | None) -> str:
    if not line:  # a node of a model
        return file
    in_a_notebook = "ipykernel" in file  # where a cell's file has only a number for its name
    return f"line {line}" if in_a_notebook else f"{os.path.basename(file)}:{line}"


def step_labels(graph: Graph, work: Work) -> dict[int, str]:
    """Number and name the steps that the results depend on."""
    steps = sorted({node.step for node, _ in work})
    return {step: f"{number}_{graph.steps[step].name}" for number, step in enumerate(steps)}


def make_report(
    graph: Graph,
    work: Work,
    ticks: Mapping[int, tuple[int, int]],
    circuit: Circuit,
    lanes: Mapping[int, int],
) -> Report:
    """Count each step's part of the built circuit."""
    synapses = np.bincount(circuit.synapses.target, minlength=circuit.neurons) * circuit.instances
    np.add.at(synapses, circuit.switches.target, circuit.switches_present)
    costs: dict[str, np.ndarray] = {}
    counts = [np.bincount(circuit.population, each) for each in (circuit.instances, synapses)]
    for population, cost in zip(circuit.population_names, np.transpose(counts), strict=True):
        owner = population.partition(".")[0]
        costs[owner] = costs.get(owner, 0) + cost.astype(np.int64)

    results = {node.step: node.results[rows] for node, rows in work}  # of each step's last node
    labels, rows = step_labels(graph, work), []
    for steps in _in_rows(graph, [*labels]):
        _, file, line, _ = graph.steps[steps[0]]
        name = labels[steps[0]] + (f" and {len(steps) - 1:,} more" if steps[1:] else "")
        span = graph.span(np.concatenate([results[step].ravel() for step in steps]))
        starts, ends = zip(*(ticks[step] for step in steps), strict=True)
        cost = np.sum([costs.pop(labels[step], np.zeros(2, int)) for step in steps], axis=0)
        facts = name, file, line, *span.ends, max(ends) - min(starts), *cost.tolist()
        rows.append(ReportRow.of(*facts, max(lanes.get(step, 0) for step in steps) or None))
    rows += [
        ReportRow(name, None, None, None, None, None, *cost.tolist())
        for name, cost in costs.items()
    ]
    return Report(rows)


def _in_rows(graph: Graph, steps: list[int]) -> list[list[int]]:
    """A row for each step, unless a call was made again, as in a loop. Then one for each line."""
    calls = [graph.steps[step] for step in steps if graph.steps[step].line]
    looped = len(set(calls)) < len(calls)
    rows: dict[object, list[int]] = {}
    for step in steps:
        _, file, line, _ = graph.steps[step]
        rows.setdefault((file, line) if looped and line else step, []).append(step)
    return [*rows.values()]
