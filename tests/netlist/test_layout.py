"""The stock processes that a circuit expands to: LIF, and dense or sparse connections."""

import numpy as np
import pytest
from catalogue import OPERATORS, assert_equal, leaves

from lava_binops import Multiplier, Operator, RandomWalk, run, run_config
from lava_binops.netlist.circuit import Synapses, Timing
from lava_binops.netlist.layout import plan_expansion
from lava_binops.netlist.wiring import OUTPUT, Wiring
from lava_binops.words import Format

from lava.proc.dense.process import DelayDense, Dense
from lava.proc.lif.process import LIF
from lava.proc.sparse.process import DelaySparse, Sparse


def stock_kinds(process):
    return {type(leaf) for leaf in leaves(process, run_config("primitives"))}


@pytest.mark.parametrize(("constant", "bits"), [(0, 1), (-1, 2), (5, 4), (-128, 8), (107, 8)])
def test_the_papers_multiplier_is_crossbars(constant, bits):
    assert stock_kinds(Multiplier(constant, bits, design="paper")) == {LIF, Dense, DelayDense}


def test_a_wider_one_does_not_store_its_zeros():
    assert {Sparse, DelaySparse} <= stock_kinds(Multiplier(107, 9, design="paper"))


def square(synapses, delay):
    """A 9 x 9 block with so many of its entries filled."""
    wiring = Wiring("Square")
    lines, output = wiring.input("s_in", Format(8)), wiring.neurons(OUTPUT, 9)
    diagonal, line = np.divmod(np.arange(synapses), 9)
    wiring.connect(lines[line], output[(line + diagonal) % 9], delay=delay)
    return Operator(wiring.finish(output, Format(8), Timing(delay, 1, delay)))


@pytest.mark.parametrize(
    ("synapses", "delay", "kind"),
    [
        (30, 1, Sparse),  # 81 entries of 8 bits are 648, and a sparse synapse has 21
        (31, 1, Dense),
        (41, 2, DelaySparse),  # 81 of 14 bits are 1,134, which is just 42 of 27
        (42, 2, DelayDense),
    ],
)
def test_a_block_is_dense_where_that_takes_no_more_memory(synapses, delay, kind):
    assert stock_kinds(square(synapses, delay)) == {LIF, kind}


CIRCUITS = {name: entry.build(5).circuit for name, entry in OPERATORS.items()}
CIRCUITS["walk"] = RandomWalk(3, seed=0).circuit


@pytest.mark.parametrize("name", CIRCUITS)
def test_the_blocks_hold_every_synapse_once(name):
    circuit = CIRCUITS[name].flat()
    groups, senders, blocks = plan_expansion(circuit)
    assert sorted(np.concatenate(senders)) == list(range(circuit.nodes))
    found = []
    for sender, group, synapses, _ in blocks:
        assert len(set(zip(synapses.source, synapses.target, strict=True))) == synapses.size
        source, target = senders[sender][synapses.source], groups[group].neurons[synapses.target]
        found.append(synapses._replace(source=source, target=target))
    rows = [sorted(zip(*each, strict=True)) for each in (Synapses.join(found), circuit.synapses)]
    assert rows[0] == rows[1]


@pytest.mark.timeout(100)
def test_dense_and_sparse_blocks_work_together():
    process, x = Multiplier(3, 2, design="parallel"), np.arange(-2, 2)
    assert {block.dense for block in plan_expansion(process.circuit).blocks} == {False, True}
    assert_equal(run(process, x, backend="primitives").values, 3 * x)
