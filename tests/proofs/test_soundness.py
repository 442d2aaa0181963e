"""No wrong circuit is ever proved, and no right one refuted."""

from collections import Counter
from random import Random

import numpy as np
import pytest
from catalogue import DESIGNS
from mutants import altered, differs, fault, hurried, mutant

import lava_binops as lb
from lava_binops import Int, Range, UInt, ops, prove, run, synthesize
from lava_binops.netlist.circuit import Synapses
from lava_binops.proofs import proof, samples

WEIGHTS = np.array([[3, -2], [-5, 7]])
SMALL = {
    "Adder": lambda: lb.Adder(2),
    "Product": lambda: lb.Product(2),
    "Maximum": lambda: lb.Maximum(2),
    "copies": lambda: lb.ReLU(2, size=2),
    "division": lambda: synthesize(np.divmod, Int(3), Range(1, 3)),
    "mixed": lambda: synthesize(lambda x, y: np.maximum(x * y + 1, 0) >> 1, Range(-2, 2), UInt(2)),
    "comparators": lambda: synthesize(
        lambda x: ops.rescale(WEIGHTS @ x + 1, 2, 3), Int(2, 2), design="membrane"
    ),
    "paper": lambda: lb.Multiplier(-3, 3, design="paper"),
}
SMALL |= {d: lambda d=d: lb.MatVec(WEIGHTS, 2, bias=[1, 0], design=d) for d in DESIGNS[1:]}


@pytest.fixture(params=["as it is", "with blind samples and no runs"])
def handicap(request, monkeypatch):
    """Samples find most faults by themselves, so take them away to try the reasoning alone."""
    if request.param != "as it is":
        monkeypatch.setattr(samples, "draw", lambda _, low, high: [low] * samples.COUNT)
        monkeypatch.setattr(proof, "_MOST_RUN", 0)


def judge(changed, original):
    found, answer = fault(changed, original), prove(changed, timeout=20)
    assert not (found and answer), answer
    if answer.status == "refuted":
        ports = zip(answer.counterexample, original.circuit.inputs.values(), strict=True)
        rows = np.hstack([x.reshape(-1, port.size) for x, port in ports]).tolist()
        assert any(differs(changed, original, rows, changed.interval + n) for n in range(8))
    return found, answer.status


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_mutants_against_exhaustive_runs(name, handicap):
    original, rng = SMALL[name](), Random(name)
    verdicts = Counter(judge(mutant(original, rng), original) for _ in range(25))
    assert verdicts["alone", "refuted"] >= 10


@pytest.mark.parametrize("name", ["serial", "compact", "membrane", "comparators", "paper"])
@pytest.mark.slow
def test_an_interval_that_is_too_short(name, handicap):
    original = SMALL[name]()
    shorter = {1, original.interval // 2, original.interval - 2, original.interval - 1}
    verdicts = [judge(hurried(original, interval), original) for interval in shorter]
    assert ("together", "refuted") in verdicts or ("together", "unknown") in verdicts


def test_an_echo_that_only_the_next_item_hears(handicap):
    original = lb.Adder(2)
    circuit = original.circuit
    line, output = circuit.input_nodes["s_in1"][0], circuit.output_neurons[0]
    echo = Synapses(*(np.array([x], np.int8) for x in (line, output, -9, original.latency + 2)))
    changed = altered(original, synapses=Synapses.join([circuit.synapses, echo]))
    assert judge(changed, original)[0] == "together"
    assert "input: proved" in str(prove(changed))


@pytest.mark.slow
def test_a_comparator_that_its_deepest_voltage_keeps_from_clearing(handicap):
    """Only the range of the inputs, and not their width, makes the clearing weight enough."""
    original = synthesize(lambda x: 40 * WEIGHTS @ x, Range(-5, 2, 2), design="membrane")
    assert prove(original)
    synapses, verdicts = original.circuit.synapses, []
    [timing] = [name for name in original.circuit.population_names if name.endswith("timing")]
    clearing = original.circuit.neurons_of(timing)[-1]
    for neuron in np.flatnonzero(original.circuit.halves)[::3]:
        into, weight = np.flatnonzero(synapses.target == neuron), np.array(synapses.weight)
        weight[into[synapses.source[into] == clearing]] = 1
        verdicts.append(
            judge(altered(original, synapses=synapses._replace(weight=weight)), original)
        )
    assert ("alone", "refuted") in verdicts


def with_trap(process, words):
    """Add a neuron that silences the first output line for one pattern of the first 64 bits."""
    circuit = process.circuit
    lines = np.concatenate([nodes[:-1] for nodes in circuit.input_nodes.values()])[:64]
    bits = np.array([x >> n & 1 for x in words for n in range(process.bits)])[:64]
    moved = circuit.synapses.renumber(np.delete(np.arange(circuit.nodes + 1), circuit.neurons))
    trap, ones = circuit.neurons, np.ones(len(lines), np.int8)
    into = Synapses(lines + 1, trap * ones.astype(int), (2 * bits - 1).astype(np.int8), ones)
    out = Synapses(*np.array([[trap], [circuit.output_neurons[0]], [-100], [process.latency - 1]]))
    return altered(
        process,
        synapses=Synapses.join([moved, into, out]),
        threshold=np.append(circuit.threshold, bits.sum()),
        **{n: np.append(vars(circuit)[n], vars(circuit)[n][0] * 0) for n in ("leak", "population")},
        shared=np.append(circuit.shared, False),
    )


ODD_ROW = np.array([[77, -128, 127, 3, 90, -41, 18, 101]])
LARGE = {
    "Adder": (lambda: lb.Adder(32), [[1_234_567_891], [-987_654_322]]),
    "Product": (lambda: lb.Product(32), [[1_234_567_891], [-987_654_321]]),
}
for design in DESIGNS[1:]:
    build = lambda design=design: lb.MatVec(ODD_ROW, design=design)  # noqa: E731
    LARGE[design] = build, [[[91, -17, 44, 102, -75, 8, 63, -120]]]


@pytest.mark.parametrize("name", LARGE)
def test_a_fault_on_one_input_in_2_to_the_64(name):
    build, inputs = LARGE[name]
    changed = with_trap(original := build(), np.ravel(inputs).tolist())
    assert run(changed, *inputs).values != run(original, *inputs).values
    answer = prove(changed, timeout=10)
    assert answer.status == "refuted"
    assert [x.tolist() for x in answer.counterexample] == [x[0] for x in inputs]


@pytest.mark.slow
def test_wrong_thresholds_deep_in_a_product():
    """Each is on a top rung of a ladder, which fires only if nearly all of a column is set."""
    original = lb.Product(24)
    threshold = original.circuit.threshold
    extreme = [[a, b] for a in (-1, 2**23 - 1, -(2**23)) for b in (-1, 2**23 - 1, -(2**23))]
    wrong = 0
    for neuron in np.argsort(-threshold, kind="stable")[:12]:
        changed = altered(original, threshold=threshold - (np.arange(len(threshold)) == neuron))
        answer = prove(changed, timeout=1)
        wrong += (seen := differs(changed, original, extreme, 1)) or answer.status == "refuted"
        assert not (seen and answer)
    assert wrong
