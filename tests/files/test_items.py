"""Batches of inputs, with real values among them."""

import pytest

from lava_binops import BinopsError
from lava_binops.files.items import read_items


@pytest.fixture
def read(tmp_path):
    def call(text):
        (tmp_path / "x").write_text(text)
        return read_items(tmp_path / "x", (2,), reals=True).tolist()

    return call


@pytest.mark.parametrize(
    "text", ["1.125,-2.500", "1.125 -25e-1", "a;b\n1,125;-2,5", "1.125\t-2.5", "1.125\n-2.5"]
)
def test_real_values(read, text):
    assert read(text) == [[1.125, -2.5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.125;2", "column 1: '1.125' may have a thousands separator"),
        ("0,5;1.125", "column 2: '1.125' may have a thousands separator"),
        ("1e999,2", "too large"),
        ("0.5,nan", "not a number"),
    ],
)
def test_doubtful_real_values_are_refused(read, text, message):
    with pytest.raises(BinopsError, match=message):
        read(text)
