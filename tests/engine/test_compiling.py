"""The kernels under Numba's settings, each in a program of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from llvmlite.binding import get_host_cpu_features

import lava_binops

PACKAGE = Path(lava_binops.__file__).parent
SUPPORT = Path(__file__).parents[1] / "support"


def python(script, folder, *paths, **settings):
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    environment["PYTHONPATH"] = os.pathsep.join(map(str, [*paths, PACKAGE.parent]))
    command = [sys.executable, "-c", script]
    done = subprocess.run(
        command, cwd=folder, env=environment | settings, text=True, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.slow
def test_the_cache_follows_the_source_that_a_kernel_imports(tmp_path):
    copy = tmp_path / "lava_binops"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "__init__.py").write_text("")  # so that Lava is not loaded
    script = """
import numpy as np
from lava_binops.engine import events, pieces
from lava_binops.netlist.wiring import OUTPUT, Wiring
wiring = Wiring("Restless")
fired = pieces.stream_kernel(wiring.finish_spikes(wiring.neurons(OUTPUT, 1, 0))).fire()
print(len(fired), len(events._fire.stats.cache_hits))
"""
    assert [python(script, tmp_path, tmp_path).stdout for _ in range(2)] == ["1 0\n", "1 1\n"]
    blocks = copy / "engine" / "blocks.py"
    blocks.write_text(blocks.read_text().replace('icmp_signed(">="', 'icmp_signed(">"'))
    assert python(script, tmp_path, tmp_path).stdout == "0 0\n"


@pytest.mark.slow
def test_without_avx512_and_with_nowhere_to_cache(tmp_path):
    """The other tests compile for this processor, with AVX-512 if it has that."""
    processor = "haswell" if get_host_cpu_features().get("avx2") else "generic"
    script = """
from numba.core import caching
caching.CacheImpl._locator_classes = []
from random_circuits import tangled_job
from engine_checks import assert_kernels_agree
assert_kernels_agree(tangled_job(5, copies=3), ["events", "lanes"])
from lava_binops.engine import events, lanes
for kernel in (events, lanes):
    [assembly] = kernel._advance.inspect_asm().values()
    assert "zmm" not in assembly  # the registers of AVX-512
"""
    python(script, tmp_path, SUPPORT, NUMBA_CPU_NAME=processor, NUMBA_CPU_FEATURES="")


@pytest.mark.slow
def test_without_the_compiler_the_stepper_runs_and_says_so(tmp_path):
    script = """
from lava_binops import Multiplier, run
from lava_binops.engine.pieces import stream_kernel
kernel = stream_kernel(Multiplier(3).circuit)
kernel.deliver(kernel.fire())
print(run(Multiplier(3), [5] * 100).values.sum())
"""
    done = python(script, tmp_path, NUMBA_DISABLE_JIT="1")
    assert done.stdout == "1500\n"
    assert "NUMBA_DISABLE_JIT is set" in done.stderr
