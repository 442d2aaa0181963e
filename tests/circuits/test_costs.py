"""The costs that we promise, counted over whole circuits, input and output stages included."""

import re

import costs
import numpy as np
import pytest
from catalogue import constant
from tables import split_at_table

from lava_binops import Adder, MatVec, Multiplier, Product, run

BYTES = range(-128, 128)


def int8(shape):
    return np.random.default_rng(0).integers(-128, 128, shape)


def test_serial_multiplier():
    for process in map(Multiplier, BYTES):
        assert process.latency <= 24
        assert process.interval <= 18
        assert process.cost.neurons <= 48


@pytest.mark.slow
def test_parallel_multiplier():
    for multiplicand in BYTES:
        process = Multiplier(multiplicand, design="parallel")
        assert process.latency <= 6
        assert process.interval == 1
        assert process.cost.neurons <= 130
        assert run(process, BYTES).spikes / 256 <= 68


@pytest.mark.parametrize("multiplicand", [constant(32), -constant(32), 0x55555555, -0x55555555])
def test_wide_parallel_multiplier(multiplicand):
    process = Multiplier(multiplicand, 32, design="parallel")
    assert process.latency <= 8
    assert process.cost.neurons <= 1300


@pytest.mark.parametrize(
    "weights", [int8((64, 64)), np.full((64, 64), -128), np.full((64, 64), 107)]
)
def test_serial_matvec(weights):
    process = MatVec(weights)
    assert process.latency <= 40
    assert process.interval <= 24
    assert process.cost.neurons <= 72 * 64
    assert process.cost.synapses <= 36 * weights.size


def test_parallel_matvec_and_product():
    assert MatVec(int8((16, 16)), design="parallel").latency <= 10
    assert Product(8).latency <= 8


def test_adder():
    for bits in range(1, 65):
        process = Adder(bits)
        assert process.latency <= 3
        assert process.cost.neurons <= 4 * bits + 8


@pytest.mark.parametrize("bits", [4, 5, 6, 8, 16, 32])
@pytest.mark.parametrize("full_width", [False, True])
@pytest.mark.slow
def test_the_papers_multiplier_keeps_to_the_papers_figures(bits, full_width):
    n, low = 2 * bits, -(2 ** (bits - 1))
    for multiplicand in range(low, -low) if bits <= 8 else (low, low + 1, -1, constant(bits)):
        process = Multiplier(multiplicand, bits, out_bits=n if full_width else None, design="paper")
        assert process.latency <= n * (n - 1) + 4 + 8
        assert bits != 8 or process.cost.neurons <= 1.5 * 432


@pytest.mark.parametrize("title", costs.TABLES)
@pytest.mark.slow
def test_the_page_of_costs_is_what_is_counted(title):
    _, table, _ = split_at_table(costs.page_of(title).read_text("utf-8"), title)
    assert table.splitlines() == costs.counted(title).splitlines(), "run `make costs` to update it"


def test_the_readme_repeats_figures_from_the_page_of_costs():
    readme = (costs.PAGE.parents[1] / "README.md").read_text("utf-8")
    page = costs.PAGE.read_text("utf-8")
    _, table, _ = split_at_table(readme, "What it costs")
    ours = [row for row in table.splitlines()[2:] if "paper's formulas" not in row]
    for row in ours:
        assert row[row.index(" | ") :] in page, row
    [lorenz] = re.findall(r"Lorenz attractor, integrated by ([\d,]+)", readme)
    assert re.search(rf"\| Lorenz[^|]*\| \d+ \| \d+ \| {lorenz} \|", page)
