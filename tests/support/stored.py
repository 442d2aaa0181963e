"""Write the files in tests/saved/ that are missing: python tests/support/stored.py

Each release must open the files of all earlier ones, so a file is never written twice. A new
format version gets a folder of its own. answers.json has what each Process gave before its save.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse

import lava_binops as lb
from lava_binops import Int, Noise, UInt, proc
from lava_binops.proc.kinds import version_of

FOLDER = Path(__file__).parents[1] / "saved"


def from_source(text):
    """A function from a file with no folder, so that its report names no path of this machine."""
    return eval(compile(text, "example.py", "eval"), {"np": np, "ops": lb.ops})


def own_operator():
    builder = lb.Builder("Halve")
    [x] = builder.input(bits=4)
    return lb.Operator(builder.build([x[1:]]))


def network():
    return without_paths(lb.from_tflite(Path(__file__).parents[1] / "mean.tflite"))


def network_with_float_ends():
    import onnx

    model = onnx.parser.parse_model(
        """<ir_version: 9, opset_import: ["": 19]>
        m (float[1,2] x, float[1,2] u) => (float[1,2] y, float[1,2] r)
        <float s = {0.05}, uint8 z = {120}, float[2] g = {1.5,-0.5}> {
            a = Mul(x, g) q = QuantizeLinear(a, s, z) d = DequantizeLinear(q, s, z) y = Tanh(d)
            p = QuantizeLinear(u, s, z) r = DequantizeLinear(p, s, z)
        }"""
    )
    with tempfile.TemporaryDirectory() as folder:
        onnx.save(model, Path(folder) / "ends.onnx")
        return without_paths(lb.from_onnx(Path(folder) / "ends.onnx"))


def without_paths(process):
    rows = (row._replace(file=row.file and Path(row.file).name) for row in process.report())
    process._report = [(*row, None) for row in rows]
    return process


class WithNotes(lb.Multiplier):
    def __init__(self):
        super().__init__(3, 4)
        self.notes = {"$unit": ("mV", 2**70, np.float32(0.5), np.arange(2))}


EXAMPLES = {
    "adder": lambda: lb.Adder(4, name="total"),
    "argmax": lambda: lb.ArgMax(4, size=3),
    "compare": lambda: lb.Compare(4),
    "maximum": lambda: lb.Maximum(4),
    "minimum": lambda: lb.Minimum(4),
    "negate": lambda: lb.Negate(4, size=2),
    "product": lambda: lb.Product(3),
    "relu": lambda: lb.ReLU(4),
    "rescale": lambda: lb.Rescale(6, shift=2, out_bits=3),
    "subtractor": lambda: lb.Subtractor(4),
    "word_delay": lambda: lb.WordDelay(70, 2),
    "multiplier_wide": lambda: lb.Multiplier(2**70 + 1, 2),
    "multiplier_paper": lambda: lb.Multiplier(-1, 2, design="paper"),
    "matvec": lambda: lb.MatVec([[1, -2], [30, 4]], 4, bias=[100, 0], design="compact"),
    "matvec_sparse": lambda: lb.MatVec(sparse.csr_matrix([[0, 5], [-3, 0]]), 4),
    "linear_system": lambda: lb.LinearSystem([[3, 1], [1, 3]], [16, 0], 6, shift=2),
    "sequential": lambda: lb.Sequential(lb.Negate(4), lb.ReLU(5)),
    "own_operator": own_operator,
    "matvec_membrane": lambda: lb.MatVec([[300, -7], [1, 2]], 4, design="membrane"),
    "function_membrane": lambda: lb.synthesize(
        from_source("lambda x: ops.rescale(ops.conv2d(x, [[90, -5]]), 6, 3)"),
        Int(3, (2, 4)),
        design="membrane",
        fold=True,
    ),
    "subclass": WithNotes,
    "function": lambda: lb.synthesize(
        from_source("lambda a, b: (a * b, a > b)"), Int(3), UInt(2), copies=2
    ),
    "machine_driven": lambda: lb.StateMachine(
        from_source("lambda total, x: (np.clip(total + x, -8, 7), total)"), Int(4), Int(3), seed=0
    ),
    "machine_noisy": lambda: lb.StateMachine(
        from_source("lambda x, noise: (x ^ noise, x)"), UInt(2), Noise(2), copies=3, seed=7
    ),
    "spike_counter": lambda: lb.SpikeCounter(3, size=2),
    "rate_encoder": lambda: lb.RateEncoder(4),
    "walk": lambda: lb.RandomWalk(9, 4, p=0.25, boundary="reflecting", bounds=(-2, 3), seed=1),
    "walk_paper": lambda: lb.RandomWalk(2, 3, seed=1, design="paper"),
    "network": network,
    "network_ends": network_with_float_ends,
    "core_on_off": lambda: proc.OnOffCore(3),
    "core_clock": lambda: proc.ClockCore(2),
    "core_multiply": lambda: proc.MultiplyCore(-1, bits=2),
    "core_multiplexer": lambda: proc.MultiplexerCore(2),
    "core_carry_add": lambda: proc.CarryAddCore(4),
    "core_resum": lambda: proc.ResumCore(4),
    "core_constant": lambda: proc.ConstantNeuron(3),
    "core_random": lambda: proc.RandomNeuron(seed=3),
    "core_perturbation": lambda: proc.PerturbationCore(3),
    "core_location": lambda: proc.LocationCore(3),
    "core_carry": lambda: proc.CarryCore(3),
}


def draw_inputs(process):
    """Three items for each port of words, and twelve ticks for each port of plain spikes."""
    circuit, draw = process.circuit, np.random.default_rng(0).integers
    return [
        draw(*port.range, (3, *port.shape), endpoint=True).tolist()
        if circuit.timing and port.strobed
        else draw(2, size=(12, port.lines)).tolist()
        for port in circuit.inputs.values()
    ]


def answer(process, inputs):
    result = lb.run(process, *inputs, steps=None if inputs else 12)
    values = result.values if isinstance(result.values, tuple) else [result.values]
    return {
        "name": process.name,
        "inputs": inputs,
        "values": [port.tolist() for port in values],
        "spikes": result.spikes,
    }


def answers_in(folder):
    path = folder / "answers.json"
    return json.loads(path.read_text()) if path.exists() else {}


if __name__ == "__main__":
    for name in sorted(EXAMPLES.keys() - {path.stem for path in FOLDER.glob("*/*.npz")}):
        process = EXAMPLES[name]()
        folder = FOLDER / f"version{version_of(process)}"
        folder.mkdir(exist_ok=True)
        answers = answers_in(folder) | {name: answer(process, draw_inputs(process))}
        lb.save(folder / f"{name}.npz", process)
        lines = (f' "{name}": {json.dumps(answers[name])}' for name in sorted(answers))
        (folder / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
