"""The saved circuits of every release still open. If one does not, mend `load`, not the file."""

import numpy as np
import pytest
import stored
from catalogue import assert_equal

from lava_binops import Multiplier, load, run, save
from lava_binops.files import archive
from lava_binops.proc.kinds import KINDS

FILES = sorted(stored.FOLDER.glob("*/*.npz"))


def version1(name):
    return load(stored.FOLDER / "version1" / f"{name}.npz")


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_file_answers_as_it_did(path):
    expected = stored.answers_in(path.parent)[path.stem]
    assert stored.answer(load(path), expected["inputs"]) == expected


@pytest.mark.parametrize(("design", "version"), [("serial", 1), ("membrane", 2)])
def test_the_oldest_format_that_will_do_is_written(design, version, tmp_path):
    save(tmp_path / "saved.npz", Multiplier(3, design=design))
    assert np.load(tmp_path / "saved.npz")["lava_binops_format"] == version


def test_every_example_and_kind_has_a_file():
    assert {path.stem for path in FILES} == stored.EXAMPLES.keys()
    kinds = set()
    for path in FILES:
        with archive.reading(path) as content:
            kinds.add(content["kind"])
    assert kinds == KINDS.keys()


def test_constants():
    assert version1("multiplier_wide").multiplicand.get() == 2**70 + 1
    assert_equal(version1("matvec").bias.get(), [100, 0])
    assert_equal(version1("matvec_sparse").weights.get().toarray(), [[0, 5], [-3, 0]])


def test_a_function_keeps_its_report():
    function = version1("function")
    first = function.report()[0]
    assert first[:5] == ("0_multiply", "example.py", 1, -12, 9)
    assert sum(row.neurons for row in function.report()) == function.cost.neurons


def test_a_network_keeps_its_scales():
    network = version1("network")
    values = run(network, network.quantize([1.2, 3.8])).values
    assert (values.tolist(), network.dequantize(values).tolist()) == ([25], [2.5])
    assert network.weights == 2


def test_a_network_keeps_the_float_work_at_its_ends():
    network = load(stored.FOLDER / "version2" / "network_ends.npz")
    values = run(network, *network.quantize([1.0, 1.0], [2.0, -1.0])).values
    expected = [np.tanh([1.5, -0.5]), [2, -1]]
    np.testing.assert_allclose(network.dequantize(values), expected, rtol=1e-6)


def test_seeds_and_the_rule_of_a_walk():
    assert (version1("walk").seed, version1("machine_noisy").seed) == (1, 7)
    rule = {"bits": 4, "p": 0.25, "boundary": "reflecting", "bounds": (-2, 3)}
    assert version1("walk")._rule == rule


def test_a_subclass():
    process = version1("subclass")
    assert type(process) is stored.WithNotes
    np.testing.assert_equal(process.notes, stored.WithNotes().notes)
