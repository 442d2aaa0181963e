"""Our Processes in plain Lava scripts, and what `connect` refuses."""

from itertools import pairwise

import numpy as np
import pytest
from catalogue import (
    DESIGNS,
    assert_equal,
    network,
    network_model,
    random_inputs,
    read_train,
    spike_trains,
)

import lava_binops as lb
from lava_binops import Adder, BinopsError, Multiplier, Negate, WordDelay, WordSink, WordSource

from lava.magma.core.run_conditions import RunSteps
from lava.magma.core.run_configs import Loihi2SimCfg
from lava.proc.io import sink, source

both_models = pytest.mark.parametrize("expand", [False, True])


def config(expand):
    return Loihi2SimCfg(select_tag="fixed_pt", select_sub_proc_model=expand)


def connect_all(*processes):
    for before, after in pairwise(processes):
        before.s_out.connect(after.s_in)


@both_models
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.slow
def test_stock_ring_buffers_and_several_runs(design, expand):
    process = Multiplier(-3, 3, design=design)
    ticks = process.interval + process.latency + 1
    data = spike_trains(process, [[3, -4]], [0, process.interval], ticks)["s_in"].T
    output = sink.RingBuffer(shape=process.s_out.shape, buffer=ticks)
    source.RingBuffer(data=data).s_out.connect(process.s_in)
    process.s_out.connect(output.a_in)
    with process:
        for steps in (1, 2, ticks - 3):
            process.run(RunSteps(steps), config(expand))
        assert_equal(read_train(output.data.get().T, process.out_bits)[1], [[-9], [12]])


@both_models
@pytest.mark.slow
def test_inside_a_feedback_loop(expand):
    triple, output = Multiplier(3, out_bits=8), WordSink(8)
    WordSource([1], 8, interval=triple.interval).s_out.connect(triple.s_in)
    delay = WordDelay(5)
    connect_all(triple, delay, triple)
    triple.s_out.connect(output.s_in)
    with triple:
        triple.run(RunSteps(6 * (triple.latency + 5)), config(expand))
    assert_equal(output.values, [3, 9, 27, 81, -13, -39])


@both_models
@pytest.mark.slow
def test_an_accumulator_feeds_its_own_operand(expand):
    adder, output = Adder(8, out_bits=8), WordSink(8)
    WordSource([5, 6, -20, 1], 8, interval=adder.latency).s_out.connect(adder.s_in1)
    adder.s_out.connect([adder.s_in2, output.s_in])
    with adder:
        adder.run(RunSteps(5 * adder.latency), config(expand))
    assert_equal(output.values, [5, 11, -9, -8])


@both_models
@pytest.mark.slow
def test_a_network_connected_by_hand(expand):
    whole = network(4)
    [x] = random_inputs(whole, 5)
    weights = np.array([[-8, 7], [0, 0], [-5, -1]])
    first, second = lb.MatVec(weights, 4, bias=[5, -3, 0]), lb.MatVec(weights.T, 4)
    rescale = lb.Rescale(first.out_bits, shift=3, out_bits=4, size=3)
    stages = [first, rescale, lb.ReLU(4, size=3), second, lb.ArgMax(second.out_bits, size=2)]
    interval, output = max(stage.interval for stage in stages), WordSink(2)
    connect_all(*stages, output)
    WordSource(x, 4, interval=interval).s_out.connect(first.s_in)
    with output:
        output.run(
            RunSteps(4 * interval + sum(stage.latency for stage in stages) + 1), config(expand)
        )
    assert_equal(output.values, network_model(4, x))


@pytest.mark.slow
def test_a_process_runs_in_a_script_and_with_run():
    process, output = Negate(100), WordSink(101)
    connect_all(WordSource([-(2**99), 7], 100, interval=3), process, output)
    with process:
        process.run(RunSteps(12), Loihi2SimCfg())  # our own models are exact under any tag
    assert_equal(output.values, [2**99, -7])
    assert_equal(output.ticks, [process.latency, process.latency + 3])
    assert lb.run(process, 1, backend="lava").values == -1


@pytest.mark.slow
def test_a_part_that_nothing_joins_to_the_rest():
    walk = lb.RandomWalk(3, 5, seed=1, design="paper")  # a start of 0 needs no synapse
    assert_equal(lb.run(walk, steps=2, backend="primitives").values, lb.run(walk, steps=2).values)


def test_a_subclass_needs_no_model_of_its_own():
    class Triple(Multiplier):
        def __init__(self):
            super().__init__(3, 4)

    process, output = Triple(), WordSink(6)
    connect_all(WordSource([-8], 4, interval=20), process, output)
    with process:
        process.run(RunSteps(20), config(False))
    assert_equal(output.values, [-24])


def test_argmax_warns_when_it_has_no_choice():
    with pytest.warns(UserWarning, match="ArgMax: size is 1") as caught:
        lb.ArgMax(8)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_full_sink_says_so():
    words, output = WordSource([1, 2, 3], 4, interval=1), WordSink(4, capacity=2)
    connect_all(words, output)
    with words:
        words.run(RunSteps(3), config(False))
    with pytest.raises(BinopsError, match=r"received 3 items.*capacity=3"):
        _ = output.values


@pytest.mark.parametrize("tag", [None, "floating_pt"])
def test_float_models_of_stock_processes_are_refused(tag):
    process = Multiplier(3, 2)
    stock = source.RingBuffer(data=np.zeros((3, 1)))
    stock.s_out.connect(process.s_in)
    with pytest.raises(BinopsError, match=r"Multiplier would run its .* floating-point.*fixed_pt"):
        stock.run(RunSteps(1), Loihi2SimCfg(select_tag=tag, select_sub_proc_model=True))


@pytest.mark.parametrize(
    ("sender", "receiver", "message"),
    [
        (
            Negate(8),
            lb.ReLU(8),
            "Negate.s_out sends 1 word of 9 bits, but ReLU.s_in takes 1 word of 8 bits.*bits=9",
        ),
        (
            lb.ReLU(4, size=2),
            Negate(8),
            "ReLU.s_out sends 2 words of 4 bits, but Negate.s_in takes 1 word",
        ),
        (
            WordSource([1, 2], 8, interval=1),
            Multiplier(3),
            "WordSource.s_out .* Multiplier.s_in needs .*interval=",
        ),
        (
            lb.RandomWalk(1),
            Multiplier(3),
            "RandomWalk.s_out sends at an interval of 2, but Multiplier.s_in",
        ),
        (lb.proc.ClockCore(9), Negate(8), "ClockCore.s_out sends 9 spike lines, but Negate.s_in"),
    ],
)
def test_a_mismatch_names_both_ends(sender, receiver, message):
    with pytest.raises(ValueError, match=message):
        sender.s_out.connect(receiver.s_in)
    with pytest.raises(BinopsError, match=message):
        receiver.s_in.connect_from(sender.s_out)
    assert sender.s_out.out_connections == receiver.s_in.in_connections == []


def test_a_stock_port_of_the_wrong_shape():
    with pytest.raises(BinopsError, match=r"shape \(10,\), but .*a_in has shape \(9,\)"):
        Negate(8).s_out.connect(sink.RingBuffer(shape=(9,), buffer=1).a_in)


def test_a_rate_is_checked_through_a_chain_in_any_order():
    relu, slow = lb.ReLU(8), Multiplier(3)
    connect_all(relu, slow)
    with pytest.raises(
        BinopsError, match=r"ReLU.s_out sends at an interval of 2, but Multiplier.s_in"
    ):
        connect_all(WordSource([1, 2], 8, interval=2), relu)
    connect_all(WordSource([1, 2], 8, interval=slow.interval), relu)


@pytest.mark.parametrize("stock", [False, True])
def test_operands_must_arrive_together(stock):
    words = source.RingBuffer(data=np.zeros((9, 1))) if stock else WordSource([1], 8, interval=1)
    late, adder = WordDelay(4), Adder(8)
    connect_all(words, late)
    late.s_out.connect(adder.s_in1)
    with pytest.raises(
        BinopsError, match=r"s_in1 at tick 4.*s_in2 at tick 0.*WordDelay\(4.* before s_in2"
    ):
        words.s_out.connect(adder.s_in2)
    connect_all(words, remedy := WordDelay(4))
    remedy.s_out.connect(adder.s_in2)


def test_operands_must_come_at_one_rate():
    adder = Adder(8)
    WordSource([1, 2], 8, interval=1).s_out.connect(adder.s_in1)
    with pytest.raises(BinopsError, match=r"s_in1 at an interval of 1.*s_in2 at one of 2"):
        WordSource([1, 2], 8, interval=2).s_out.connect(adder.s_in2)
