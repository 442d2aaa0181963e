"""A saved circuit that is cut, altered, foreign or newer gets a clear error."""

import copy
import io
import pickle
import random
import zipfile

import numpy as np
import pytest
import stored
from scipy import sparse

from lava_binops import Adder, BinopsError, Multiplier, RandomWalk, load, run, save
from lava_binops.files import archive


@pytest.fixture
def path(tmp_path):
    save(tmp_path / "circuit.npz", Multiplier(3, 2))
    return tmp_path / "circuit.npz"


def refusal(path):
    with pytest.raises(BinopsError) as caught:
        load(path)
    message = str(caught.value)
    assert str(path) in message
    assert "\n" not in message
    return message


def test_a_cut_file(path):
    whole = path.read_bytes()
    for size in [*range(2, len(whole), 13), len(whole) - 1]:
        path.write_bytes(whole[:size])
        assert "cut short" in refusal(path)


def test_a_flipped_bit_is_refused_unless_it_changes_nothing(path):
    whole, rng, refused = path.read_bytes(), random.Random(0), 0
    for at in range(0, len(whole), 29):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << rng.randrange(8)]) + whole[at + 1 :])
        try:
            save(path, load(path))
        except BinopsError:
            refused += 1
        else:  # a zip archive has dates, and other fields that nothing reads
            assert path.read_bytes() == whole
    assert refused > len(whole) / 29 / 2


def members(path):
    with np.load(path) as arrays:
        return dict(arrays)


def test_any_edited_or_missing_array(path):
    arrays = members(path)
    np.savez(path, **arrays)  # packed in another way, it is still the same content
    assert run(load(path), 1).values == 3
    for name, array in arrays.items():
        np.savez(path, **{key: value for key, value in arrays.items() if key != name})
        refusal(path)
        if array.size:
            np.savez(path, **arrays | {name: np.zeros_like(array) if array.any() else ~array})
            assert "altered" in refusal(path)


def test_a_newer_file(path):
    np.savez(path, lava_binops_format=archive.FORMAT_VERSION + 1, new=np.array([{}]))
    assert "Upgrade lava-binops" in refusal(path)


@pytest.mark.parametrize(
    "write",
    [
        lambda file: None,
        lambda file: file.write(b"1,2\n3,4\n"),
        lambda file: pickle.dump([1], file),
        lambda file: np.save(file, [1]),
        lambda file: np.savez(file, weights=[1]),
        lambda file: sparse.save_npz(file, sparse.csr_matrix([[1]])),
    ],
)
def test_a_foreign_file(path, write):
    with path.open("wb") as file:
        write(file)
    assert "is not a saved circuit" in refusal(path)


def test_nothing_is_unpickled(path):
    np.savez(path, **members(path) | {"array0": np.array([{}])})
    assert "pickled objects, which are never loaded" in refusal(path)


def test_a_declared_size_is_checked_before_it_is_allocated(path):
    header = io.BytesIO()
    description = {"descr": "<i8", "fortran_order": False, "shape": (10**15,)}
    np.lib.format.write_array_header_1_0(header, description)
    with zipfile.ZipFile(path, "a") as file:
        file.writestr("huge.npy", header.getvalue())
    assert "does not have the size that it declares" in refusal(path)

    with zipfile.ZipFile(path, "a") as file:
        file.writestr("more.npy", b"")
        file.getinfo("huge.npy").file_size = 8 * 10**15 + len(header.getvalue())
    assert "claims more data than it can hold" in refusal(path)


# The rest have a correct checksum, as from a faulty program that writes this format.


def content_of(path, process):
    save(path, process)
    with archive.reading(path) as content:
        return content


def put(content, place, value):
    """Replace the item at a place such as "a/0". An integer replaces an array's first entry."""
    *way, last = (int(key) if key.isdigit() else key for key in place.split("/"))
    for key in way:
        content = content[key]
    if isinstance(value, int) and isinstance(old := _get(content, last), np.ndarray) and old.size:
        value, entry = old.astype(np.int64), value
        value.flat[0] = entry
    content[last] = value


def _get(content, key):
    return content.get(key) if isinstance(content, dict) else content[key]


ADDER, WALK, PAPER = Adder(2), RandomWalk(3, 2, seed=1), Multiplier(1, 2, design="paper")
NETWORK = load(stored.FOLDER / "version1" / "network.npz")


@pytest.mark.parametrize(
    ("process", "place", "value", "message"),
    [
        (ADDER, "circuit/synapses/source", 10**6, "source has a value outside"),
        (ADDER, "circuit/synapses/source", -1, "source has a value outside"),
        (ADDER, "circuit/synapses/target", ADDER.circuit.neurons, "target has a value outside"),
        (ADDER, "circuit/synapses/target", np.zeros(1, int), "target is not an array"),
        (ADDER, "circuit/synapses/weight", -128, "weight of -128"),
        (ADDER, "circuit/synapses/weight", 257, "weight has a value outside"),
        (ADDER, "circuit/synapses/delay", 0, "delay of 0"),
        (ADDER, "circuit/synapses/delay", 64, "delay of 64"),
        (ADDER, "circuit/threshold", 5000, "threshold of 5000"),
        (ADDER, "circuit/population", 99, "population has a value outside"),
        (ADDER, "circuit/output_neurons", 99, "output_neurons has a value outside"),
        (ADDER, "circuit/output_neurons", int(ADDER.circuit.output_neurons[1]), "same neuron"),
        (ADDER, "circuit/outputs/s_out/bits", 4, "output_neurons is not an array"),
        (ADDER, "circuit/inputs/s_in1/shape", [2**31 - 1] * 9, "input lines is out of range"),
        (ADDER, "circuit/inputs/s_in1/bounds", [0, 2], "largest value of s_in1"),
        (ADDER, "circuit/timing/interval", 0, "interval is out of range"),
        (ADDER, "circuit/timing", None, "no timing"),
        (ADDER, "circuit/copies", 2, "cannot be divided"),
        (ADDER, "kind", "Teleporter", "Upgrade lava-binops"),
        (WALK, "circuit/switch_bits", 0b1000, "copy that does not exist"),
        (WALK, "circuit/switches/target", 10**6, "target has a value outside"),
        (WALK, "circuit/shared", np.ones(WALK.circuit.neurons, bool), "depends on a single copy"),
        (WALK, "details", {}, "it lacks 'seed'"),
        (NETWORK, "details/report/0/neurons", "many", "neurons is of the wrong type"),
        (NETWORK, "details/input_quantization/scale", 0.0, "scale 0 or its zero point"),
        (PAPER, "circuit/parts/clock/threshold", 2, "parts do not add up"),
        (PAPER, "circuit/wires/0/2", "clock", "parts do not add up"),
    ],
)
def test_every_index_and_register_is_checked(path, process, place, value, message):
    content = content_of(path, process)
    put(content, place, value)
    archive.write(path, content, "content")
    assert message in refusal(path)


def test_an_attribute_never_replaces_the_checked_circuit(path):
    content = content_of(path, ADDER)
    archive.write(path, content | {"attributes": {"circuit": 1}}, "content")
    assert run(load(path), 1, -2).values == -1


def places(content, way=()):
    if isinstance(content, (dict, list)):
        for key in content if isinstance(content, dict) else range(len(content)):
            yield "/".join(map(str, (*way, key)))
            yield from places(content[key], (*way, key))


NONSENSE = [None, -1, 0, 1, 2, 7, 2**31, 0.5, "s_out", [], [3], {}, np.zeros(0, int), np.eye(2)]


def mutations(path, process, count, seed=0):
    """Yield the Processes that still load after a random change to the file's content."""
    original, rng = content_of(path, process), random.Random(seed)
    everywhere = list(places(original))
    for _ in range(count):
        content = copy.deepcopy(original)
        put(content, rng.choice(everywhere), rng.choice(NONSENSE))
        archive.write(path, content, "content")
        try:
            yield load(path)
        except BinopsError:
            continue


@pytest.mark.parametrize("process", [ADDER, WALK], ids=["adder", "walk"])
def test_whatever_loads_can_be_run(path, process):
    answered = 0
    for loaded in mutations(path, process, 80):
        circuit = loaded.circuit
        if max(circuit.timing) < 100:
            inputs = [np.full((3, *port.shape), port.range[0]) for port in circuit.inputs.values()]
            try:
                run(loaded, *inputs, steps=None if inputs else 3)
                answered += 1
            except BinopsError:  # such as strobes that no longer come when they are due
                continue
    assert 0 < answered < 40
