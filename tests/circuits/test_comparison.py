"""Questions about words that are too wide for one neuron to read."""

import numpy as np
import pytest
from catalogue import assert_equal

from lava_binops import Int, run, synthesize


@pytest.mark.parametrize("bits", [999, 1000, 1001, 1024])
@pytest.mark.parametrize("level", [0, -1])
def test_every_bit_of_a_wide_word_counts(bits, level):
    flips = [0, *(1 << place for place in range(bits - 1)), -1 << bits - 1]
    x = np.array([level ^ flip for flip in flips], object)
    process = synthesize(lambda x: np.stack([x == level, (x ^ level).astype(bool)]), Int(bits))
    assert_equal(run(process, x).values, np.column_stack([x == level, x != level]).astype(int))


def test_every_bit_of_many_words_counts():
    x = np.kron(np.eye(63, dtype=int), [[1 << place] for place in range(32)] + [[-(2**32)]])
    assert run(synthesize(np.any, Int(33, 63)), x).values.all()
