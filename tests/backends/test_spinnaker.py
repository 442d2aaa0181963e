"""sPyNNaker maps a circuit onto its virtual board, which simulates nothing."""

import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

SCRIPT = """
import numpy as np, pytest, spynnaker.pyNN as sim
import lava_binops as lb
from lava_binops import to_pynn

with pytest.raises(lb.BinopsError, match="call sim.setup"):
    to_pynn(lb.Negate(), sim, 1)
sim.setup(timestep=1.0)
with pytest.raises(lb.BinopsError, match="COUNTER"):
    to_pynn(lb.Multiplier(3, design="paper"), sim, 1)

product = lb.MatVec(np.random.default_rng(0).integers(-128, 128, (8, 8)))
process = lb.Sequential(product, lb.WordDelay(63, product.out_bits, size=8))
network = to_pynn(process, sim, np.arange(8))
sim.run(network.duration)
board, wanted = sim.SpynnakerDataView, process.circuit.synapses
mapped = [
    (target, abs(weight), delay)
    for projection in board.iterate_projections()
    for _, target, weight, delay in projection.get(["weight", "delay"], "list")
]
assert sorted(mapped) == sorted(zip(wanted.target, abs(wanted.weight), wanted.delay))
assert len(list(board.iterate_vertices())) == 2, "the delays took extra SpiNNaker cores"
try:
    to_pynn(lb.Multiplier(3, design="membrane"), sim, 1)
except lb.BinopsError as error:
    assert "Multiplier is in the membrane design" in str(error)
else:
    raise AssertionError("comparators were not refused")
sim.end()
"""


@pytest.mark.skipif(not find_spec("spynnaker"), reason="sPyNNaker is not installed")
@pytest.mark.slow
def test_every_synapse_reaches_the_virtual_board(tmp_path):
    settings = "[Machine]\nvirtual_board = True\nversion = 5\nwidth = 8\nheight = 8\n"
    (tmp_path / ".spynnaker.cfg").write_text(settings)
    (tmp_path / "script.py").write_text(SCRIPT)
    home = os.environ | {"HOME": str(tmp_path)}
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=home, check=True, timeout=200)
