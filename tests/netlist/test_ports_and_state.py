"""What any circuit may have: several output ports, state between items, and dropped steps."""

import numpy as np
import pytest
from catalogue import assert_equal
from engine_checks import echo

from lava_binops import BinopsError, Negate, Operator, RandomWalk, run
from lava_binops.engine.job import Job
from lava_binops.engine.simulate import simulate
from lava_binops.netlist.wiring import Wiring


@pytest.mark.parametrize("kernel", ["plain", "events", "lanes"])
@pytest.mark.parametrize("copies", [1, 300])
def test_steps_stay_in_order_on_every_kernel(kernel, copies):
    x = np.random.default_rng(0).integers(-4, 3, (70, copies))
    outputs = simulate(Job(echo(copies), {"s_in": x}, 70, every=3), kernel=kernel).outputs
    assert_equal(outputs["s_out1"], x[::3])
    assert_equal(outputs["s_out2"], (np.vstack([0 * x[:1], x[:-1]])[::3] + 2) % 4 - 2)


def test_several_ports_give_a_tuple():
    now, before = run(Operator(echo(1)), [[1], [-3]]).values
    assert_equal([now, before], [[[1], [-3]], [[0], [1]]])


def test_a_word_outside_its_declared_range_is_refused():
    with pytest.raises(BinopsError, match=r"s_in\[0, 0\] is 3.*range of -4 to 2"):
        run(Operator(echo(1)), [[3]])


def test_every_keeps_some_steps_of_a_walk():
    walk = RandomWalk(300, seed=1)
    assert_equal(run(walk, steps=500, every=100).values, run(walk, steps=500).values[::100])
    with pytest.raises(BinopsError, match="Negate takes no steps"):
        run(Negate(), [1, 2], every=2)


def test_a_draft_is_stamped_with_lags():
    piece = Wiring("Both")
    both = piece.neurons("both", threshold=2)
    piece.connect(piece.spike_input("s_in", 2), both)
    piece.neurons("unused")
    draft, number = piece.draft(both)

    wiring = Wiring("Pairs")
    lines = wiring.spike_input("s_in", 2, 2)
    neurons = wiring.stamp(draft, lines, np.array([[0, 0], [70, 0]]), "pair.{}".format)
    circuit = wiring.finish_spikes(neurons[:, number(both)])
    assert circuit.population_names == ("pair.both", "relay")
    spikes = np.zeros((80, 4), int)
    spikes[0], spikes[70, 3] = 1, 1
    assert_equal(
        np.argwhere(simulate(Job(circuit, {"s_in": spikes}, 80)).values), [[1, 0], [71, 1]]
    )
