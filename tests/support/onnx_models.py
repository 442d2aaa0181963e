"""Small ONNX models for the tests, and the real onnxruntime to quantise and run them."""

import logging

import numpy as np
import onnx
import onnxruntime
from onnx import helper, numpy_helper
from onnxruntime.quantization import CalibrationDataReader, QuantFormat, QuantType, quantize_static

OPSETS = [helper.make_opsetid("", 20), helper.make_opsetid("com.microsoft", 1)]
STANDARD = ("QLinearConv", "QLinearMatMul")


class Graph:
    """Any method, such as ``graph.Relu(x)``, adds that node and returns its output's name."""

    def __init__(self, *shape, dtype="float32", seed=0):
        self.shape, self.dtype, self.random = shape, np.dtype(dtype), np.random.default_rng(seed)
        self.nodes, self.constants = [], []

    def __getattr__(self, kind):
        def add(*inputs, outputs=1, **options):
            name = f"{kind}_{len(self.nodes)}"
            names = [f"{name}_{index}" for index in range(outputs)]
            contributed = kind == "QGemm" or (kind.startswith("QLinear") and kind not in STANDARD)
            options["domain"] = "com.microsoft" if contributed else ""
            self.nodes.append(
                helper.make_node(kind, map(self.name, inputs), names, name, **options)
            )
            return names if outputs > 1 else names[0]

        return add

    def name(self, value):
        if isinstance(value, str):
            return value
        array = np.asarray(value)
        array = array.astype(np.float32) if array.dtype.kind == "f" else array
        self.constants.append(numpy_helper.from_array(array, f"constant_{len(self.constants)}"))
        return self.constants[-1].name

    def weights(self, *shape):
        return self.random.normal(0, 0.5, shape)

    def conv(self, x, *shape, **options):
        return self.Conv(x, self.weights(*shape), self.weights(shape[0]), **options)

    def dense(self, x, outputs, inputs):
        return self.Gemm(x, self.weights(outputs, inputs), self.weights(outputs), transB=1)

    def save(self, path, output, dtype=None):
        def value(name, dtype, shape):
            return helper.make_tensor_value_info(
                name, helper.np_dtype_to_tensor_dtype(dtype), shape
            )

        ends = (
            [value("x", self.dtype, ["N", *self.shape])],
            [value(output, np.dtype(dtype or self.dtype), None)],
        )
        graph = helper.make_graph(self.nodes, "test", *ends, self.constants)
        onnx.save(helper.make_model(graph, opset_imports=OPSETS, ir_version=9), path)
        return path

    def samples(self, count):
        return self.random.normal(0.3, 1, (count, *self.shape)).astype(np.float32)


class Samples(CalibrationDataReader):
    def __init__(self, samples):
        self.feeds = iter([{"x": samples}])

    def get_next(self):
        return next(self.feeds, None)


def quantized(graph, output, folder, form="QDQ", activations="QUInt8", **options):
    """The path of the model as onnxruntime's quantiser leaves it."""
    logging.disable(logging.WARNING)
    quantize_static(
        graph.save(folder / "float.onnx", output),
        folder / "model.onnx",
        Samples(graph.samples(32)),
        quant_format=QuantFormat[form],
        activation_type=QuantType[activations],
        # Without VNNI, x86 processors saturate on products with weights of more than 7 bits.
        **{"reduce_range": True, "per_channel": True} | options,
    )
    logging.disable(logging.NOTSET)
    return folder / "model.onnx"


def reference(path, inputs, **settings):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 3
    for name, value in settings.items():
        options.add_session_config_entry(f"session.{name}", value)
    return onnxruntime.InferenceSession(path, options).run(None, {"x": inputs})[0]


def residual(g):
    x = g.Relu(g.conv("x", 2, 1, 3, 3, pads=[1] * 4))
    x = g.Relu(g.Add(g.conv(x, 2, 2, 3, 3, pads=[1] * 4), x))
    y = g.conv(x, 3, 2, 3, 3, strides=[2, 2], auto_pad="SAME_UPPER")
    x = g.Relu(g.Add(y, g.conv(x, 3, 2, 1, 1, strides=[2, 2])))
    return g.dense(g.Flatten(g.GlobalAveragePool(x)), 3, 3)


def mobile(g):
    x = g.Clip(g.conv("x", 4, 1, 3, 2, group=2, strides=[2, 1], pads=[1, 0, 0, 1]), 0.0, 6.0)
    return g.conv(x, 2, 4, 1, 1)


def excite(g):
    x = g.conv("x", 2, 2, 1, 1)
    return g.Mul(x, g.Sigmoid(g.conv(g.GlobalAveragePool(x), 2, 2, 1, 1)))


def shape_arithmetic(g):
    x = g.conv("x", 2, 1, 2, 2)
    batch = g.Unsqueeze(g.Gather(g.Shape(x), 0), [0])
    x = g.Reshape(x, g.Concat(batch, g.Constant(value_ints=[-1]), axis=0))
    return g.Add(g.MatMul(x, g.weights(8, 3)), g.weights(3))


def rearranged(g):
    x = g.Transpose(g.Unsqueeze("x", [1]), perm=[0, 1, 3, 2])
    x = g.Pad(g.conv(x, 2, 1, 1, 2), [0, 0, 1, 0, 0, 0, 0, 2])
    first, second = g.Split(x, [1, 1], axis=1, outputs=2)
    x = g.Concat(
        g.Squeeze(second, [1]), g.Slice(g.Squeeze(first, [1]), [-1], [0], [1], [-2]), axis=1
    )
    return g.MatMul(x, g.weights(4, 2))


def between(kind, *inputs, **options):
    """One node between two products, where both forms of quantiser must deal with it."""
    return lambda g: g.conv(
        getattr(g, kind)(g.conv("x", 2, 1, 1, 1), *inputs, **options), 2, 2, 1, 1
    )


def chain(*kinds):
    def build(g):
        x = g.Conv("x", np.full((1, 1, 1, 1), 1.3))
        for kind in kinds:
            x = getattr(g, kind)(x)
        return g.conv(x, 1, 1, 1, 1)

    return build


WINDOW = {"kernel_shape": [3, 2], "strides": [2, 2]}
CHANNELS = np.array([0.3, -1.7]).reshape(2, 1, 1)

#: name: (the shape of the input, a function that adds the nodes and returns the output)
MODELS = {
    "dense": ((5,), lambda g: g.dense(g.Relu(g.dense("x", 4, 5)), 3, 4)),
    "untransposed": ((3,), lambda g: g.Gemm("x", g.weights(3, 2), g.weights(2))),
    "residual": ((1, 4, 5), residual),
    "mobile": ((2, 5, 3), mobile),
    "excite": ((2, 2, 2), excite),
    "same lower": (
        (1, 5, 4),
        lambda g: g.conv("x", 2, 1, 2, 3, strides=[1, 2], auto_pad="SAME_LOWER"),
    ),
    "dilated": ((1, 7, 6), lambda g: g.conv("x", 2, 1, 3, 2, dilations=[2, 3], pads=[1, 0, 0, 2])),
    "1-D": (
        (2, 11),
        lambda g: g.MaxPool(
            g.Relu(g.conv("x", 2, 2, 3, dilations=[2], pads=[4, 0])), kernel_shape=[2], strides=[2]
        ),
    ),
    "1-D average": (
        (1, 7),
        lambda g: g.AveragePool(g.conv("x", 1, 1, 2), kernel_shape=[3], strides=[3]),
    ),
    "shape arithmetic": ((1, 3, 3), shape_arithmetic),
    "rearranged": ((3, 4), rearranged),
    "branches": (
        (1, 3, 3),
        lambda g: g.Concat(
            g.Relu(g.conv("x", 1, 1, 1, 1)), g.conv("x", 2, 1, 3, 3, pads=[1] * 4), axis=1
        ),
    ),
    "difference": ((2,), lambda g: g.dense(g.Sub(g.dense("x", 2, 2), g.dense("x", 2, 2)), 2, 2)),
    "max pool": ((1, 5, 5), between("MaxPool", **WINDOW, pads=[1, 0, 1, 1])),
    "max pool, rounded up": ((1, 6, 5), between("MaxPool", **WINDOW, ceil_mode=1)),
    "max pool, dilated": ((1, 6, 4), between("MaxPool", **WINDOW, dilations=[2, 1])),
    "global max pool": ((1, 2, 3), between("GlobalMaxPool")),
    "average pool": ((1, 4, 4), between("AveragePool", kernel_shape=[2, 2], strides=[2, 2])),
    "average pool, padded": ((1, 3, 3), between("AveragePool", **WINDOW, auto_pad="SAME_UPPER")),
    "average pool, with its padding": (
        (1, 3, 3),
        between("AveragePool", kernel_shape=[3, 3], pads=[1] * 4, count_include_pad=1),
    ),
    "average pool, rounded up": ((1, 4, 3), between("AveragePool", **WINDOW, ceil_mode=1)),
    "average pool of everything": ((1, 3, 2), between("AveragePool", **WINDOW)),
    "mean": ((1, 3, 3), between("ReduceMean", [2, 3])),
    "sum": ((1, 3, 3), between("ReduceSum", [3])),
    "upsampling": ((1, 2, 3), between("Resize", "", [1.0, 1, 2, 3])),
    "padding with a computed value": (
        (1, 2, 2),
        lambda g: g.conv(g.Pad("x", [0, 0, 1, 0] * 2, g.Constant(value_float=0.0)), 1, 1, 2, 2),
    ),
    "mean of a function": ((1, 2, 3), chain("Tanh", "GlobalAveragePool")),
    "reflection": ((1, 2, 3), between("Pad", [0, 0, 1, 0, 0, 0, 0, 2], mode="reflect")),
    "padding with a value": ((1, 2, 2), between("Pad", [0, 0, 1, -1, 0, 0, 0, 2], 0.5)),
    "clip": ((1, 1, 2), between("Clip", -0.2, 0.4)),
    "scaled channels": ((1, 1, 2), between("Mul", CHANNELS)),
    "shifted channels": ((1, 1, 2), between("Add", CHANNELS)),
    "PRelu": ((1, 1, 2), between("PRelu", CHANNELS)),
    "normalisation": (
        (1, 1, 2),
        between("BatchNormalization", [0.5, -2.0], [0.1, 0.2], [0.3, 0.0], [1.5, 0.7]),
    ),
    "chain": ((1, 1, 2), chain("Tanh", "Neg", "Exp", "Relu", "Sqrt")),
}
FUNCTIONS = [
    *("Abs", "Atan", "Ceil", "Celu", "Cos", "Elu", "Erf", "Floor", "Gelu", "HardSigmoid"),
    *("HardSwish", "LeakyRelu", "Mish", "Round", "Selu", "Sigmoid", "Sign", "Sin", "Softplus"),
    *("Softsign", "Tanh", "ThresholdedRelu"),
]
MODELS |= {kind: ((1, 1, 2), chain(kind)) for kind in FUNCTIONS}


def make(name, folder, seed=0, **options):
    shape, build = MODELS[name]
    graph = Graph(*shape, seed=seed)
    return graph, quantized(graph, build(graph), folder, **options)
