"""Settings for the tests and for the docstrings' examples."""

import gc
import os
from importlib.util import find_spec

import matplotlib.pyplot as plt
import pytest
from hypothesis import settings

from lava_binops.cli import main

os.environ["PYNEST_QUIET"] = "1"
collect_ignore = [] if find_spec("nest") else ["lava_binops/backends/pynn"]
plt.switch_backend("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=20)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder, and return its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


def pytest_collection_finish():
    """Spare the collector all that was imported. In Lava's forks it would copy every page."""
    gc.collect()
    gc.freeze()


def pytest_sessionfinish(session):
    """In CI every outside tool is installed, so a skipped test would hide a broken install."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nNo test may be skipped in CI.", red=True)
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
