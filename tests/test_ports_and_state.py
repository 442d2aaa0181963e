"""What any circuit may have: several output ports, state between items, and dropped steps."""

from dataclasses import replace

import numpy as np
import pytest
from catalogue import assert_equal

from lava_binops import BinopsError, Negate, Operator, RandomWalk, run
from lava_binops.engine.job import Job
from lava_binops.engine.simulate import simulate
from lava_binops.netlist.circuit import Timing
from lava_binops.netlist.wiring import OUTPUT, Wiring
from lava_binops.words import Format


def echo(copies):
    """Gives each 3-bit word on `s_out1`, and the low bits of the one before it on `s_out2`."""
    wiring = Wiring("Echo", copies)
    lines = wiring.input("s_in", Format(3, (copies,), bounds=(-4, 2)))
    now, before = wiring.neurons(OUTPUT, 4), wiring.neurons(OUTPUT, 3, threshold=2)
    wiring.connect(lines, now)
    wiring.connect(lines[:2], before[:2], delay=2)
    wiring.connect(lines[-1], before, [1, 1, 2])
    formats = {"s_out1": Format(3, (copies,)), "s_out2": Format(2, (copies,))}
    return replace(wiring.finish(np.append(now, before), formats, Timing(1, 1, 1)), stateful=True)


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
    circuit = wiring.finish_spikes(neurons[:, number[both]])
    assert circuit.population_names == ("pair.both", "relay")
    spikes = np.zeros((80, 4), int)
    spikes[0], spikes[70, 3] = 1, 1
    assert_equal(
        np.argwhere(simulate(Job(circuit, {"s_in": spikes}, 80)).values), [[1, 0], [71, 1]]
    )
