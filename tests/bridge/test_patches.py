"""What importing the library does to Lava, and to the rest of a program."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow


def python(script):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)


def test_the_start_method_stays_open_until_lava_runs():
    script = """
import multiprocessing
from lava_binops import Multiplier, run
run(Multiplier(3), [2], progress=True)
print(multiprocessing.get_start_method(allow_none=True))
print(run(Multiplier(3), 2, backend="lava").values, multiprocessing.get_start_method())
"""
    assert python(script).stdout == "None\n6 fork\n"


def test_a_lava_that_lacks_what_we_patch_gives_one_error():
    script = """
import importlib
real = importlib.import_module
def without_a_method(name):
    module = real(name)
    if name.endswith("compiler_graphs") and "_select_proc_models" in vars(module.ProcGroupDiGraphs):
        del module.ProcGroupDiGraphs._select_proc_models
    return module
importlib.import_module = without_a_method
import lava_binops
"""
    errors = python(script).stderr
    assert errors.count("Traceback") == 1
    assert "has no ProcGroupDiGraphs._select_proc_models" in errors.splitlines()[-1]
    assert "lava-nc==0.10.0" in errors.splitlines()[-1]
