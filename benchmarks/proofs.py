"""Time the proofs of docs/proofs.md: python benchmarks/proofs.py [MODEL ...].

Each .onnx or .tflite MODEL is proved too, in the membrane design. Times are CPU times.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gallery import names
from networks import READERS
from programs import LAYER, rescaled_layer
from tables import print_table

import lava_binops as lb
from lava_binops import Int, UInt, synthesize

DESIGNS = ("parallel", "serial", "compact", "membrane")


def built_in(bits: int) -> Iterator[lb.Operator]:
    for kind in (lb.Adder, lb.Subtractor, lb.Product, lb.Compare, lb.Maximum, lb.Minimum):
        yield kind(bits)
    yield from (lb.Negate(bits), lb.ReLU(bits), lb.WordDelay(100, bits), lb.ArgMax(bits, size=10))
    yield lb.Rescale(bits, shift=bits // 4, out_bits=bits // 2)
    constant = -0x5A3C_96E1_7B2D_48F5 >> 64 - bits
    for design in DESIGNS:
        yield lb.Multiplier(constant, bits, design=design)
        yield lb.MatVec(LAYER[:2, :4], bits, bias=[5, -70], design=design)


def cases() -> Iterator[tuple[str, list[lb.Operator]]]:
    for bits in (8, 32, 64):
        yield f"The slowest built-in operator at {bits} bits", list(built_in(bits))
    yield "`Adder(256)`", [lb.Adder(256)]
    yield "`Maximum(256)`", [lb.Maximum(256)]
    yield "The paper's multiplier, 8 bits", [lb.Multiplier(-77, 8, design="paper")]
    for design in DESIGNS:
        yield f"64 by 64 `MatVec`, {design}", [lb.MatVec(LAYER, design=design)]
    yield "`ops.rescale(W @ x, 10, 8)`, 64 by 64, membrane", [rescaled_layer("membrane")]
    mixed = synthesize(lambda x, y: np.maximum(x * y + 7, 0) >> 3, Int(24), Int(24))
    yield "`np.maximum(x * y + 7, 0) >> 3`, 24 bits", [mixed]
    yield "`divmod`, 16 bits", [synthesize(np.divmod, Int(16), Int(16))]
    yield "A sort of 8 bytes", [synthesize(np.sort, UInt(8, 8))]
    yield "AES-128, from the gallery", [names()["cipher"]]
    for path in map(Path, sys.argv[1:]):
        yield f"`{path.name}`, membrane", [READERS[path.suffix](path, design="membrane")]


def timed(operator: lb.Operator) -> tuple[bool, float, str, int]:
    start = time.process_time()
    proof = lb.prove(operator, timeout=900)
    return not proof, time.process_time() - start, proof.status, operator.cost.neurons


def rows() -> Iterator[list]:
    for name, operators in cases():
        _, seconds, status, neurons = max(map(timed, operators))
        yield [name, neurons, status, f"{seconds:.1f}"]


if __name__ == "__main__":
    print_table("Time", "Circuit | Neurons | Status | Seconds", rows())
