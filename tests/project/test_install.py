"""What the package asks of an installer, and what it says when something is missing."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hatchling.metadata.core import ProjectMetadata
from hatchling.plugin.manager import PluginManager
from packaging.requirements import Requirement

from lava_binops import BinopsError, extras

from lava.magma.core.process.ports.ports import OutPort

PROJECT = ProjectMetadata(str(Path(__file__).parents[2]), PluginManager()).core


def required_on(python):
    requirements = map(Requirement, PROJECT.dependencies)
    return {
        wanted.name: wanted.specifier
        for wanted in requirements
        if not wanted.marker or wanted.marker.evaluate({"python_version": python})
    }


@pytest.mark.parametrize("python", ["3.10", "3.11", "3.12"])
def test_an_installed_lava_from_git_is_accepted(python):
    versions = ["0.9.0", "0.10.0", "0.11.0.dev0"]
    assert list(required_on(python)["lava-nc"].filter(versions, prereleases=True)) == versions[1:]


@pytest.mark.parametrize("python", ["3.13", "3.14"])
def test_new_pythons_escape_lavas_pin_on_numpy_1(python):
    assert python in PROJECT.python_constraint
    assert "lava-nc" not in required_on(python)
    assert "2.5" in required_on(python)["numpy"]


def test_a_missing_lava_says_how_to_get_it():
    script = "import sys; sys.modules['lava'] = None; import lava_binops"
    errors = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert errors.count("Traceback") == 1
    assert "pip install --no-deps --ignore-requires-python lava-nc" in errors.splitlines()[-1]


@pytest.mark.parametrize("extra", extras.PACKAGES)
def test_a_missing_extra_names_its_packages(extra):
    packages = " ".join(Requirement(line).name for line in PROJECT.optional_dependencies[extra])
    with pytest.raises(BinopsError, match=f"^This needs the package absent.*install {packages}`"):
        extras.require("absent", extra, "This")


def test_lavas_reshaped_ports_work_on_any_numpy():
    flat, data = OutPort((2, 3)).flatten(), np.arange(6).reshape(2, 3)
    sent = flat.get_transform_func_fwd()(data)
    assert sent.tolist() == list(range(6))
    assert flat.get_transform_func_bwd()(sent).tolist() == data.tolist()
