"""The functions of docs/gallery.md, each against an outside reference."""

import hashlib

import numpy as np
import pytest
from gallery import names

from lava_binops import run

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "most"),
    [("cipher", 36_000), ("sha256", 105_000), ("adder", 2000), ("multiplier", 5000)],
)
def test_size(name, most):
    assert names()[name].cost.neurons <= most


def test_aes_gives_the_vectors_of_fips_197():
    blocks = "3243f6a8885a308d313198a2e0370734", "00112233445566778899aabbccddeeff"
    keys = "2b7e151628aed2a6abf7158809cf4f3c", "000102030405060708090a0b0c0d0e0f"
    ports = ([[*bytes.fromhex(text)] for text in port] for port in (blocks, keys))
    assert [bytes(row).hex() for row in run(names()["cipher"], *ports).values.tolist()] == [
        "3925841d02dc09fbdc118597196a0b32",
        "69c4e0d86a7b0430d8cdb78070b4c55a",
    ]


def test_sha256_gives_what_hashlib_does():
    message, state = np.random.default_rng(0).bytes(150), names()["FIRST_STATE"]
    padded = (message + b"\x80").ljust(184, b"\0") + (8 * 150).to_bytes(8, "big")
    for block in np.frombuffer(padded, ">u4").reshape(3, 16):
        state = run(names()["sha256"], state, block).values
    assert state.astype(">u4").tobytes() == hashlib.sha256(message).digest()


@pytest.mark.parametrize(("name", "ufunc"), [("adder", np.add), ("multiplier", np.multiply)])
def test_float32(name, ufunc):
    rng, count = np.random.default_rng(0), 400_000
    exponents = [0, 0, 1, 2, 23, 24, 25, 63, 64, 102, 103, 104, 126, 127, 128, 191, 253, 254, 255]
    fractions = rng.integers(0, 2**23, (2, count)) >> rng.choice([0, 0, 12, 21, 23], (2, count))
    fractions = fractions << rng.choice([0, 0, 11, 22], (2, count)) ^ -rng.integers(
        0, 2, (2, count)
    )
    words = rng.integers(0, 2, (2, count)) << 31 | rng.choice(exponents, (2, count)) << 23
    words = np.hstack([words | fractions % 2**23, rng.integers(0, 2**32, (2, count))])
    with np.errstate(all="ignore"):
        expected = ufunc(*words.astype(np.uint32).view(np.float32))
    expected = np.where(np.isnan(expected), names()["NAN"], expected.view(np.uint32))
    np.testing.assert_array_equal(run(names()[name], *words).values, expected)


def test_the_ising_model_has_onsagers_magnetisation():
    exact = (1 - np.sinh(2 / names()["TEMPERATURE"]) ** -4) ** (1 / 8)
    spins = run(names()["ising"], steps=20_000).values[100:]
    assert abs(spins).mean() / 256 == pytest.approx(exact, abs=0.005)
