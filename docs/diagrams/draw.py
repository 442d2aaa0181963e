"""Draw the manual's diagrams into docs/images/. Run it with `make diagrams`."""

from pathlib import Path

import matplotlib
import numpy as np
from canvas import BLUE, GREEN, GREY, INK, LINE, ORANGE, PALE, PAPER, Canvas

from lava_binops import Multiplier, run

IMAGES = Path(__file__).resolve().parents[1] / "images"
TRANSFER, GATING, COUNTER = GREEN, ORANGE, BLUE


def six_cores():
    """The paper's multiplier for 3-bit operands, whose product has N = 6 bits."""
    page, n = Canvas(92, 55), 6
    low, high = 28, 47  # the heights of the two rows of cores

    def core(x, name, groups, kind, role):
        page.box(x, low, 14, 15)
        page.title(x, low + 5.6, name)
        for group, bit in np.ndindex(groups, n):
            page.dot(x + 1.7 * (group - (groups - 1) / 2), low - 5.6 + 1.7 * bit, kind)
        page.note(x, low - 8.6, role, va="top")

    core(17, "Multiply", 1, COUNTER, "counts the partial\nproducts in each\nbinary place")
    core(36, "Multiplexer", n, GATING, "deals each place's\nspikes out, one\nto each group")
    core(
        55,
        "Carry/add",
        n // 2,
        COUNTER,
        "adds the groups in\npairs, and carries\nto the next place",
    )
    core(74, "Resum", 1, COUNTER, "counts what is\nleft in each\nplace")
    for bit in (0, n - 1):
        page.note(15.5, low - 5.6 + 1.7 * bit, f"$2^{bit}$", ha="right")
    for left, right in ((2, 10), (24, 29), (43, 48), (62, 67), (81, 90)):
        page.arrow((left, low), (right, low))
    page.text(5.5, low + 1.6, "input")
    page.text(86, low + 1.6, "product")
    page.arrow((74, low + 7.5), (74, low + 11), (40, low + 11), (40, low + 7.5))
    page.note(59, low + 12, "round again, until no place\nholds more than one spike", va="bottom")

    page.box(17, high, 14, 12)
    page.title(17, high + 4.1, "On/off")
    for y, name in ((high + 0.3, "ON"), (high - 2.9, "OFF")):
        page.dot(19.5, y, TRANSFER)
        page.note(18, y, name, ha="right")
    page.arrow((2, high), (10, high))
    page.text(5.5, high + 1.6, "strobe")
    page.arrow((24, high), (29, high))

    page.box(36, high, 14, 12)
    page.title(36, high + 4.1, "Clock")
    turns = np.exp(2j * np.pi * np.arange(10 * n + 1) / (10 * n))
    ring = 36 + 1j * (high - 1.4) + 3 * turns
    page.line(*zip(ring.real, ring.imag, strict=True), color=TRANSFER)
    for place in ring[::10]:
        page.dot(place.real, place.imag, TRANSFER)
    page.arrow((36, high - 6), (36, low + 7.5))
    page.note(35, low + 10.3, "opens one group on each tick", ha="right")

    page.line((2, 10.5), (90, 10.5))
    for x, kind, name, rule in (
        (4, TRANSFER, "TRANSFER neuron", "fires when any\nspike arrives"),
        (33, GATING, "GATING neuron", "fires when two spikes\narrive together"),
        (62, COUNTER, "COUNTER neuron", "answers k spikes with one\nspike on each of k ticks"),
    ):
        page.dot(x, 7.6, kind)
        page.text(x + 1.8, 7.5, name, kind, ha="left", weight="bold")
        page.note(x + 1.8, 5.9, rule, ha="left", va="top")
    return page


def word_and_strobe():
    """Three words into a multiplier, and the simulated spikes that come out of it."""
    page, words = Canvas(92, 46), [2, 0, -3]
    operator = Multiplier(3, bits=3)
    result = run(operator, words, record=True)
    sent = np.zeros((result.ticks, 4), bool)
    sent[:: operator.interval][:3] = [[word >> bit & 1 for bit in range(3)] + [1] for word in words]
    at = np.linspace(24, 86, result.ticks)  # where each tick is

    def port(name, bottom, spikes, values):
        heights = bottom + 2.1 * np.arange(spikes.shape[1])
        labels = [f"bit {bit}" for bit in range(len(heights) - 1)] + ["strobe"]
        labels[-2] = "sign bit"
        colors = [BLUE] * (len(heights) - 1) + [ORANGE]
        middle, top = heights.mean(), heights[-1]
        page.title(2, middle + 1, name, ha="left", family="monospace")
        page.note(2, middle - 1.2, f"{len(heights) - 1}-bit words", ha="left")
        for tick, value in zip(np.flatnonzero(spikes[:, -1]), values, strict=True):
            page.box(at[tick], middle + 1.3, 3.2, top - bottom + 5.4, PAPER)
            page.title(at[tick], top + 2.5, f"{value}".replace("-", "\N{MINUS SIGN}"))
        for y, label, color, line in zip(heights, labels, colors, spikes.T, strict=True):
            page.line((21, y), (90, y))
            page.note(20, y, label, color, ha="right")
            for x in at[line]:
                page.box(x, y, 0.7, 1.6, color, color, 0.3, zorder=3)

    port("s_in", 29, sent, words)
    port("s_out", 8, result.raster["output"], result.values)
    for y, ticks, name in ((41, operator.interval, "interval"), (25, operator.latency, "latency")):
        page.arrow((at[0], y), (at[ticks], y), heads="<|-|>")
        page.text((at[0] + at[ticks]) / 2, y + (1.7 if y > 30 else -1.7), f"{name}: {ticks} ticks")
    page.line((at[0], 27.6), (at[0], 24), color=GREY)
    page.line((at[operator.latency], 26), (at[operator.latency], 22.5), color=GREY)
    page.note(66, 43, "Zero has no spikes of its own.\nThe strobe shows that a word is there.")
    page.arrow((54, 40.8), (at[operator.interval] + 1.9, 36), color=GREY)
    for tick, x in enumerate(at):
        page.note(x, 4.6, tick)
    page.note(20, 4.6, "tick", ha="right")
    page.title(2, 43.6, "Multiplier(3, bits=3)", ha="left", family="monospace")
    return page


def bit_heap():
    """Seven 4-bit numbers are added. A filled dot is a bit that is set."""
    page, numbers, step, floor = Canvas(92, 59), [13, 7, 9, 15, 5, 11, 14], 2.5, 39

    def heap(right, columns, title):
        """Draw columns of (bit, colour) from right to left."""
        for place, column in enumerate(columns):
            x = right - step * place
            page.note(x, floor - 2.7, f"$2^{place}$")
            for height, (bit, color) in enumerate(column):
                page.dot(x, floor + 2.1 * height, color, bit, 0.65)
        page.text(right - step * (len(columns) - 1) / 2, floor - 4.6, title, va="top")

    def count(columns, counted):
        """Replace each counted column by the binary digits of its count."""
        after = [[] for _ in range(len(columns) + 2)]
        for place, column in enumerate(columns):
            if place not in counted:
                after[place] += [(bit, GREY) for bit, _ in column]
                continue
            ones = sum(bit for bit, _ in column)
            for digit in range(len(column).bit_length()):
                after[place + digit].append((ones >> digit & 1, counted[place]))
        return [column for column in after if column]

    first = dict(enumerate([BLUE, ORANGE, GREEN, INK]))
    second = dict.fromkeys([2, 3, 4], GREY)  # the other columns are low enough already
    bits = [[(number >> place & 1, GREY) for number in numbers] for place in range(4)]
    once = count(bits, first)
    twice = count(once, second)
    total = sum(bit << place for place, column in enumerate(twice) for bit, _ in column)

    for height, number in enumerate(numbers):
        page.note(4.2, floor + 2.1 * height, number, ha="right")
    heap(14.5, [[(bit, first[n]) for bit, _ in bits[n]] for n in first], "seven numbers")
    heap(38, once, "at most 3 high")
    heap(62.5, twice, "at most 2 high")
    heap(89, [[(total >> place & 1, INK)] for place in range(7)], f"their sum, {total}")
    for x, action in ((20, "count"), (44.3, "count"), (68.3, "add")):
        page.arrow((x - 3, floor + 1), (x + 3, floor + 1))
        page.text(x, floor + 2.8, action)
    page.title(2, 56.3, "The heap shrinks until one addition is left", ha="left")
    page.note(
        89.5,
        52.5,
        "A filled dot is a spike, and a column is a power of two.\n"
        "Counting turns a column into the binary digits of its count,\n"
        "which have the column's colour in the second picture.",
        ha="right",
        va="top",
    )
    page.line((2, 30.5), (90, 30.5))
    ladder(page, [bit for bit, _ in bits[0]])
    return page


def ladder(page, column):
    """How the bits of the heap's lowest column are counted."""
    ones, heights = sum(column), 3.5 + 2.6 * np.arange(len(column))
    page.title(2, 27.6, "A ladder of neurons counts a column in one tick", ha="left")
    page.note(10, 23, "the column\nworth $2^0$")
    page.note(33, 23, "neurons, with\ntheir thresholds")
    page.note(68, 23, "Each binary digit of the count is a sum of their spikes.")
    for level, (y, bit) in enumerate(zip(heights, column, strict=True), 1):
        for other in heights:
            page.line((10, y), (33, other), color=BLUE if bit else LINE, lw=0.6, alpha=0.45)
        page.dot(10, y, BLUE, bit, 0.65)
        page.dot(33, y, BLUE, level <= ones, 1.1)
        page.note(33, y - 0.1, level, "white" if level <= ones else BLUE, weight="bold")
    for digit, y in enumerate(heights[1::2]):
        flips = range(1 << digit, len(column) + 1, 1 << digit)
        terms = " ".join(f"{'+-'[n % 2]} n_{level}" for n, level in enumerate(flips))[2:]
        page.dot(47, y, BLUE, ones >> digit & 1, 0.65)
        page.text(49, y, f"digit {digit}", ha="left")
        page.text(54.3, y, f"$= {terms} = {ones >> digit & 1}$", ha="left")
    page.arrow((36.5, heights[3]), (43.5, heights[3]))


def folded_convolution():
    """A 3 x 3 window on a 4 x 5 image, at the moment when one position has all its pixels."""
    page, height, width, cell = Canvas(92, 50), 4, 5, 3.1
    pixels = np.arange(height * width).reshape(height, width)
    window = pixels[1:4, 1:4]
    results = pixels[2:, 2:]  # each is due when the last pixel of its window streams past
    shades = np.repeat([BLUE, GREEN, ORANGE], 3)
    now, colors = window[-1, -1], dict(zip(window.flat, shades, strict=True))
    at = 27.5 + cell * pixels.ravel()

    def square(x, y, label, color=GREY, solid=False):
        fill, edge = (color if solid else PALE[color]), (LINE if color == GREY else color)
        page.box(x, y, cell - 0.4, cell - 0.4, fill, edge, 0.4)
        page.note(x, y - 0.1, label, "white" if solid else INK)

    page.title(11, 47, "Image")
    page.title(26, 47, "It streams through one word of neurons, a pixel on each beat", ha="left")
    for (row, column), pixel in np.ndenumerate(pixels):
        square(4.8 + cell * column, 42.5 - cell * row, pixel, colors.get(pixel, GREY))
        square(at[pixel], 42.5, pixel, colors.get(pixel, GREY))
    page.arrow((19.7, 42.5), (25, 42.5))
    page.note(11, 29.3, "a 3 \N{MULTIPLICATION SIGN} 3 window")

    for pixel, x in zip(window.flat, np.linspace(at[now] - 24, at[now] + 2, 9), strict=True):
        bends = (at[pixel], 34), (x, 35)
        page.arrow((at[pixel], 41.1), *bends, (x, 28.6), color=colors[pixel], curved=True)
        page.text(x, 27.2, now - pixel, colors[pixel], weight="bold")
    page.box(at[now] - 11, 23, 32, 11.4)
    page.title(at[now] - 11, 23.3, "One set of neurons")
    page.note(at[now] - 11, 20.3, "multiplies by the nine weights, and adds")
    page.text(54.5, 27.2, "delay in beats", ha="right")
    page.note(
        54.5,
        24.8,
        "Synaptic delays make the nine\npixels arrive together. The same\n"
        "delays serve every position.",
        ha="right",
        va="top",
    )
    page.arrow((at[now], 17.3), (at[now], 11.5))

    page.title(11, 14.5, "Result")
    page.title(26, 14.5, "Results stream out, one for each position", ha="left")
    for pixel in set(pixels.flat) - set(results.flat):
        page.box(at[pixel], 10, cell - 0.4, cell - 0.4, "white", LINE, 0.4, ls=":")
    for letter, ((row, column), pixel) in zip("abcdef", np.ndenumerate(results), strict=True):
        for place in ((7.9 + cell * column, 10 - cell * row), (at[pixel], 10)):
            square(*place, letter, INK, pixel == now)
    page.arrow((25, 10), (17, 10))
    page.note(26, 6.7, "Beats on which the window does not fit the image are ignored.", ha="left")
    page.arrow((31, 3), (88, 3), color=GREY)
    page.note(26, 3, "time", ha="left")
    return page


def comparators():
    """A row with a result of three bits, and what each bit of a stream is worth."""
    page = Canvas(92, 50)
    page.title(13, 47, "Input streams")
    page.title(49, 47, "A comparator for each bit of the result")
    for y, bits in ((41, "1011"), (36, "0110"), (31, "1101")):
        page.line((3, y), (22, y), (27, 36), color=BLUE)
        for place, bit in enumerate(bits):
            page.dot(6 + 4 * place, y, BLUE, bit == "1")
    page.note(13, 27.5, "lowest bit first")
    for bit, (y, question) in enumerate(
        [(22, "upper half of that?"), (31.5, "upper half of that?"), (41, "in the upper half?")]
    ):
        page.arrow((27, 36), (33, 36), (32, y), (39, y), color=BLUE, curved=True)
        page.box(49, y, 20, 6, PALE[GREEN], GREEN)
        page.title(49, y + 1.2, f"bit {bit}")
        page.note(49, y - 1.3, question, INK)
        page.arrow((59, y), (70, y), (70, 31.5), (76, 31.5), curved=True)
    page.note(29, 22, "the row's\nweights", BLUE)
    for y in (38, 28.5):
        page.arrow((49, y), (49, y - 3.5), color=ORANGE)
    page.arrow((59, 39), (65, 37), (65, 26), (59, 24), color=ORANGE, curved=True)
    page.note(50, 36.3, "moves the limit", ORANGE, ha="left")
    page.box(83, 31.5, 14, 6)
    page.note(83, 31.5, "result,\nas a stream", INK)

    page.title(
        3, 14, "The voltage halves on every tick, so an earlier spike counts less", ha="left"
    )
    page.arrow((20, 7), (88, 7), color=GREY)
    page.note(17, 10, "arrives", ha="right")
    page.note(17, 4, "counts at the decision", ha="right")
    for place in range(4):
        page.dot(x := 26 + 12 * place, 7, BLUE)
        page.note(x, 10, f"input bit {place}", BLUE)
        page.text(x, 4, f"1/{16 >> place}")
    page.dot(74, 7, GREEN)
    page.note(74, 10, "decision", GREEN)
    page.note(88, 4, "time", ha="right")
    return page


if __name__ == "__main__":
    matplotlib.rcParams["svg.hashsalt"] = "lava-binops"  # or every run would change the files
    for diagram in (six_cores, word_and_strobe, bit_heap, folded_convolution, comparators):
        path = IMAGES / f"{diagram.__name__.replace('_', '-')}.svg"
        diagram().figure.savefig(path, metadata={"Date": None, "Creator": None})
