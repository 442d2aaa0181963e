"""Random programs equal Python's own integers, keep to their proven ranges, and are legal."""

import numpy as np
import pytest
from catalogue import assert_equal, assert_same_run, spike_trains, step_all
from random_programs import STEPS, Program

from lava_binops import run, synthesize
from lava_binops.compiler.function import trace_function
from lava_binops.compiler.trace import DESIGNS, new_graph
from lava_binops.netlist.registers import check_legal


def build(seed, program):
    return synthesize(
        program,
        *program.types,
        design=DESIGNS[seed % 7 % 4 if seed % 7 < 5 else 3],
        fold=seed % 2 == 1,
    )


def assert_exact(result, program, inputs):
    expected = [program(a, b) for a, b in zip(*inputs, strict=True)]
    for values, own in zip(result.values, zip(*expected, strict=True), strict=True):
        assert_equal(values, np.array(own).astype(object) + 0)


@pytest.mark.parametrize("seed", range(2 * len(STEPS)))
@pytest.mark.slow
def test_on_the_engine(seed):
    program = Program(seed)
    process, inputs = build(seed, program), program.inputs(12)
    check_legal(process.circuit)
    assert_exact(run(process, *inputs), program, inputs)
    report = process.report()
    assert (sum(row.neurons for row in report), sum(row.synapses for row in report)) == process.cost


@pytest.mark.parametrize("seed", range(0, 2 * len(STEPS), 2))
def test_every_value_lies_in_its_proven_range(seed):
    program = Program(seed)
    graph = new_graph("test", "parallel", False, "widen")
    trace, _ = trace_function(lambda a, b: tuple(program.all_values(a, b)), program.types, graph)
    ranges = [graph.ends(elements) for elements in trace.results]
    for a, b in zip(*program.inputs(12), strict=True):
        for (low, high), values in zip(ranges, program.all_values(a, b), strict=True):
            assert ((low <= values) & (values <= high)).all()


@pytest.mark.parametrize("seed", range(1, 2 * len(STEPS), 13))
def test_the_stepper_agrees_under_both_dv_and_falls_quiet(seed):
    program = Program(seed, length=2)
    process, inputs = build(seed, program), program.inputs(3)
    result = run(process, *inputs, record=True)
    trains = spike_trains(process, inputs, process.interval * np.arange(3), result.ticks + 70)
    for dv in (4096, 4095):
        spikes = step_all(process, trains, result.ticks + 70, dv)
        assert not spikes[result.ticks :].any()
        for population, recorded in result.raster.items():
            neurons = process.circuit.flat().neurons_of(population)
            np.testing.assert_array_equal(spikes[: result.ticks, neurons], recorded)


@pytest.mark.parametrize(("seed", "backend"), [(7, "primitives"), (31, "primitives"), (9, "lava")])
@pytest.mark.slow
def test_a_sample_in_lava(seed, backend):
    program = Program(seed, length=1)
    process, inputs = build(seed, program), program.inputs(3)
    result = run(process, *inputs, backend=backend, record=True)
    assert_exact(result, program, inputs)
    assert_same_run(result, run(process, *inputs, record=True))
