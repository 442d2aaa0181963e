"""A program written against a release keeps working. `released.py` says how this is recorded."""

import json

import pytest
import released

RELEASED = json.loads(released.PINS.read_text())


@pytest.mark.parametrize("call", RELEASED["processes"])
def test_a_process_keeps_its_timing_names_circuit_and_paths(call):
    assert released.facts(call) == RELEASED["processes"][call]


@pytest.mark.parametrize("call", RELEASED["compiled"])
def test_a_compiled_process_keeps_its_timing_widths_names_and_paths(call):
    assert released.facts(call, wiring=False) == RELEASED["compiled"][call]


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_call_keeps_its_arguments(name):
    module, _, member = name.rpartition(".")
    assert member in released.MODULES[module].__all__
    then, now = RELEASED["signatures"][name], released.parameters(name)
    positional = [row[:2] for row in then if "POSITIONAL" in row[1]]
    assert [row[:2] for row in now[: len(positional)]] == positional
    # The walk's own chance has become the default of its plot, which corrects a wrong picture.
    corrected = ["p", "KEYWORD_ONLY", "0.5"] if member == "walk_distribution" else None
    assert [row for row in then if row not in now and row != corrected] == []
    old = {row[0] for row in then}
    assert all(row[2] is not None or "VAR" in row[1] for row in now if row[0] not in old)


def test_the_command_line_keeps_its_flags():
    assert set(RELEASED["flags"]) <= set(released.flags())
