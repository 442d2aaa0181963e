"""Small TFLite files for the tests, and the real tflite-micro to run them."""

from typing import NamedTuple

import flatbuffers
import numpy as np
import tflite

SAME, VALID = 0, 1
RELU, RELU_1, RELU_6 = 1, 2, 3

#: The table of options for each operator that has one.
TABLES = {
    "CONV_2D": "Conv2D",
    "DEPTHWISE_CONV_2D": "DepthwiseConv2D",
    "AVERAGE_POOL_2D": "Pool2D",
    "MAX_POOL_2D": "Pool2D",
    **dict.fromkeys(("MEAN", "SUM", "REDUCE_MAX"), "Reducer"),
}


class Value(NamedTuple):
    number: int
    shape: tuple
    dtype: str
    scale: object
    zero_point: int
    axis: int
    data: object


class Graph:
    """Writes a model. Scales and zero points that a test leaves out are random."""

    def __init__(self, *shape, dtype="int8", seed=0, **quantization):
        self.random, self.values, self.operators = np.random.default_rng(seed), [], []
        self.x = self.value((1, *shape), dtype, **quantization)

    def value(self, shape, dtype="int8", scale=None, zero_point=None, axis=0, data=None):
        if dtype in ("int8", "uint8") and scale is None:
            scale = self.random.uniform(0.02, 0.08)
        if zero_point is None:
            zero_point = int(self.random.integers(-40, 40)) + 128 * (dtype == "uint8")
        self.values.append(Value(len(self.values), shape, dtype, scale, zero_point, axis, data))
        return self.values[-1]

    def constant(self, data, dtype="int32", **quantization):
        data = np.asarray(data, dtype)
        return self.value(data.shape, dtype, data=data, **quantization)

    def add(self, kind, inputs, shape=None, like=None, outputs=1, **options):
        """Add an operator. Lower-case options describe its result, or it is `like` another."""
        fields = {name: options.pop(name) for name in list(options) if name.islower()}
        if like:
            fields = {"scale": like.scale, "zero_point": like.zero_point}
        inputs = [x if isinstance(x, Value) or x is None else self.constant(x) for x in inputs]
        results = [self.value(shape or inputs[0].shape, **fields) for _ in range(outputs)]
        self.operators.append((kind, inputs, results, options))
        return results if outputs > 1 else results[0]

    def parameters(self, x, shape, axis=0, per_channel=True):
        channels = shape[axis]
        scale = self.random.uniform(0.5, 1.5, channels if per_channel else 1) / 100
        scale = scale / np.sqrt(np.prod(shape) / channels)
        weights = self.random.integers(-127, 128, shape)
        bias = self.random.integers(-3000, 3000, channels)
        return [
            self.constant(weights, "int8", scale=scale, zero_point=0, axis=axis),
            self.constant(bias, scale=scale * x.scale, zero_point=0),
        ]

    def window(
        self, kind, inputs, channels, size, stride=(1, 1), padding=SAME, gaps=None, **options
    ):
        batch, *image, _ = inputs[0].shape
        reach = (np.array(size) - 1) * (gaps or 1) * (padding == VALID)
        positions = -(-(image - reach) // stride)
        options |= {"Padding": padding, "StrideH": stride[0], "StrideW": stride[1]}
        if gaps:
            options |= {"DilationHFactor": gaps[0], "DilationWFactor": gaps[1]}
        return self.add(kind, inputs, (batch, *positions.tolist(), channels), **options)

    def conv(self, x, channels, size, groups=1, **options):
        parameters = self.parameters(x, (channels, *size, x.shape[-1] // groups))
        return self.window("CONV_2D", [x, *parameters], channels, size, **options)

    def depthwise(self, x, multiplier, size, **options):
        channels = x.shape[-1] * multiplier
        inputs = [x, *self.parameters(x, (1, *size, channels), axis=3)]
        options["DepthMultiplier"] = multiplier
        return self.window("DEPTHWISE_CONV_2D", inputs, channels, size, **options)

    def pool(self, kind, x, size, **options):
        options |= {"FilterHeight": size[0], "FilterWidth": size[1], "like": x}
        return self.window(f"{kind}_POOL_2D", [x], x.shape[-1], size, **options)

    def dense(self, x, outputs, per_channel=False, bias=True, **options):
        weights, biases = self.parameters(x, (outputs, int(np.prod(x.shape))), 0, per_channel)
        inputs = [x, weights, biases if bias else None]
        return self.add("FULLY_CONNECTED", inputs, (1, outputs), **options)

    def save(self, path, output):
        writer = _Writer()
        kinds = list(dict.fromkeys(kind for kind, *_ in self.operators))
        graph = writer.table(
            "SubGraph",
            Tensors=writer.tables([writer.tensor(value) for value in self.values]),
            Inputs=writer.numbers([self.x]),
            Outputs=writer.numbers([output]),
            Operators=writer.tables([writer.operator(kinds, *each) for each in self.operators]),
        )
        model = writer.table(
            "Model",
            Version=3,
            OperatorCodes=writer.tables([writer.code(kind) for kind in kinds]),
            Subgraphs=writer.tables([graph]),
            Buffers=writer.tables(
                [writer.buffer(data) for data in [None, *(v.data for v in self.values)]]
            ),
        )
        writer.Finish(model, b"TFL3")
        path.write_bytes(writer.Output())
        return path

    def samples(self, count):
        if self.x.dtype == "float32":
            return self.random.normal(0, 2, (count, *self.x.shape[1:])).astype(np.float32)
        limits = np.iinfo(self.x.dtype)
        return self.random.integers(
            limits.min, limits.max + 1, (count, *self.x.shape[1:]), self.x.dtype
        )


class _Writer(flatbuffers.Builder):
    open_batch = False

    def table(self, name, **fields):
        getattr(tflite, f"{name}Start")(self)
        for field, value in fields.items():
            getattr(tflite, f"{name}Add{field}")(self, value)
        return getattr(tflite, f"{name}End")(self)

    def tables(self, offsets):
        self.StartVector(4, len(offsets), 4)
        for offset in reversed(offsets):
            self.PrependUOffsetTRelative(offset)
        return self.EndVector()

    def vector(self, values, dtype="int32"):
        return self.CreateNumpyVector(np.array(values, dtype).ravel())

    def numbers(self, values):
        return self.vector([-1 if value is None else value.number for value in values])

    def buffer(self, data):
        if data is None:
            return self.table("Buffer")
        self.Prep(16, data.nbytes)
        return self.table("Buffer", Data=self.CreateByteVector(data.tobytes()))

    def code(self, kind):
        return self.table("OperatorCode", BuiltinCode=getattr(tflite.BuiltinOperator, kind))

    def tensor(self, value):
        fields = {
            "Type": getattr(tflite.TensorType, value.dtype.upper()),
            "Buffer": value.number + 1,
        }
        if value.scale is not None:
            fields["Quantization"] = self.table(
                "QuantizationParameters",
                Scale=self.vector(value.scale, "float32"),
                ZeroPoint=self.vector([value.zero_point] * np.size(value.scale), "int64"),
                QuantizedDimension=value.axis,
            )
        if self.open_batch and value.data is None:
            fields["ShapeSignature"] = self.vector((-1, *value.shape[1:]))
        return self.table("Tensor", Shape=self.vector(value.shape), **fields)

    def operator(self, kinds, kind, inputs, outputs, options):
        fields = {"Inputs": self.numbers(inputs), "Outputs": self.numbers(outputs)}
        name = TABLES.get(kind, kind.title().replace("_", "")) + "Options"
        if hasattr(tflite, name):
            fields["BuiltinOptionsType"] = getattr(tflite.BuiltinOptions, name)
            fields["BuiltinOptions"] = self.table(name, **options)
        return self.table("Operator", OpcodeIndex=kinds.index(kind), **fields)


def reference(path, inputs):
    from tflite_micro.python.tflite_micro import runtime

    interpreter = runtime.Interpreter.from_file(str(path), arena_size=2**22)
    outputs = []
    for item in inputs:
        interpreter.set_input(item[None], 0)
        interpreter.invoke()
        outputs.append(interpreter.get_output(0)[0].copy())
    return np.array(outputs)


def residual(g):
    x = g.conv(g.x, 2, (3, 3), FusedActivationFunction=RELU, zero_point=-128)
    x = g.add("ADD", [x, g.conv(x, 2, (3, 3))], FusedActivationFunction=RELU, zero_point=-128)
    branches = [g.conv(x, 3, size, stride=(2, 2)) for size in ((3, 3), (1, 1))]
    x = g.pool("AVERAGE", g.add("ADD", branches), (2, 3), padding=VALID)
    return g.dense(g.add("RESHAPE", [x, [1, 3]], (1, 3), like=x), 3)


def mobile(g):
    x = g.depthwise(g.x, 2, (3, 2), stride=(2, 1), FusedActivationFunction=RELU_6)
    return g.add("MEAN", [g.conv(x, 2, (1, 1)), [1, 2]], (1, 2), scale=0.02)


def one_dimension(g):
    x = g.add("EXPAND_DIMS", [g.x, [1]], (1, 1, 9, 2), like=g.x)
    x = g.conv(x, 2, (1, 3), padding=VALID, FusedActivationFunction=RELU_1, scale=0.01)
    return g.add("RESHAPE", [g.add("SQUEEZE", [x], (7, 2), like=x), [1, 7, 2]], (1, 7, 2), like=x)


def dilated_by_batches(g):
    x = g.add("SPACE_TO_BATCH_ND", [g.x, [2, 1], [[0, 0], [0, 0]]], (2, 4, 2, 1), like=g.x)
    x = g.conv(x, 2, (2, 1), padding=VALID)
    return g.add("BATCH_TO_SPACE_ND", [x, [2, 1], [[0, 1], [0, 0]]], (1, 5, 2, 2), like=x)


def rearranged(g):
    def move(kind, inputs, *shape, **options):
        return g.add(kind, inputs, (1, *shape), like=g.x, **options)

    x = move("TRANSPOSE", [g.x, [0, 2, 1, 3]], 3, 2, 2)
    x = move("PAD", [x, [[0, 0], [1, 0], [0, 2], [0, 0]]], 4, 4, 2)
    first, second = move("SPLIT", [3, x], 4, 4, 1, outputs=2, NumSplits=2)
    first = move("SLICE", [first, [0, 1, 0, 0], [1, 2, -1, 1]], 2, 4, 1)
    bounds = [0, 3, 9, 0], [1, 0, 0, 1], [1, -2, 1, 1]
    second = move("STRIDED_SLICE", [second, *bounds], 2, 4, 1, BeginMask=4, EndMask=4)
    x = move("CONCATENATION", [second, first], 2, 4, 2, Axis=-1)
    x = move("MIRROR_PAD", [x, [[0, 0], [1, 0], [0, 0], [0, 0]]], 3, 4, 2)
    fill = g.constant([77], "int8", scale=g.x.scale, zero_point=g.x.zero_point)
    x = move("PADV2", [x, [[0, 0], [0, 0], [0, 1], [0, 0]], fill], 3, 5, 2)
    halves = move("SPLIT_V", [x, [1, -1], 3], 3, 5, 1, outputs=2, NumSplits=2)
    return move("PACK", halves[::-1], 2, 3, 5, 1, Axis=1, ValuesCount=2)


def float_ends(g):
    x = g.add("DEQUANTIZE", [g.dense(g.add("QUANTIZE", [g.x]), 2)], dtype="float32")
    x = g.add(
        "QUANTIZE",
        [g.add("SIN", [g.add("NEG", [x], dtype="float32")], dtype="float32")],
        scale=0.01,
    )
    return g.add("DEQUANTIZE", [x], dtype="float32")


def unsigned_ends(g):
    x = g.add("QUANTIZE", [g.x], scale=g.x.scale, zero_point=g.x.zero_point - 128)
    return g.add("QUANTIZE", [g.dense(x, 2)], dtype="uint8")


def with_constant(kind):
    def build(g):
        shared = {"scale": g.x.scale, "zero_point": g.x.zero_point} if "IMUM" in kind else {}
        constant = g.constant([-70, 90], "int8", **shared)
        return g.add(
            kind, [constant, g.x] if kind == "SUB" else [g.x, constant], g.x.shape, **shared
        )

    return build


def of_two(kind, **options):
    return lambda g: g.add(kind, [g.x, g.dense(g.x, 2)], **options)


def function(kind, **options):
    return lambda g: g.add(kind, [g.x], **options)


#: name: (the shape of the input, a function that adds the operators and returns the output)
MODELS = {
    "dense": (
        (5,),
        lambda g: g.dense(g.dense(g.x, 4, FusedActivationFunction=RELU), 3, bias=False),
    ),
    "dense, by channel": ((2, 3), lambda g: g.dense(g.x, 3, per_channel=True)),
    "residual": ((4, 5, 1), residual),
    "mobile": ((5, 3, 2), mobile),
    "groups": ((3, 4, 4), lambda g: g.conv(g.x, 2, (2, 3), groups=2, stride=(1, 3))),
    "dilated": ((7, 6, 1), lambda g: g.conv(g.x, 2, (3, 2), gaps=(2, 3))),
    "dilated depthwise": (
        (6, 5, 2),
        lambda g: g.depthwise(g.x, 1, (2, 2), gaps=(3, 2), padding=VALID),
    ),
    "dilated by batches": ((8, 2, 1), dilated_by_batches),
    "1-D": ((9, 2), one_dimension),
    "max pool": (
        (5, 5, 2),
        lambda g: g.pool("MAX", g.x, (3, 2), stride=(2, 2), FusedActivationFunction=RELU),
    ),
    "average pool": (
        (5, 4, 2),
        lambda g: g.pool("AVERAGE", g.x, (2, 2), stride=(2, 2), padding=VALID),
    ),
    "average pool, padded": ((5, 3, 1), lambda g: g.pool("AVERAGE", g.x, (3, 2), stride=(2, 1))),
    "mean of one axis": (
        (6, 2),
        lambda g: g.add("MEAN", [g.x, [-2]], (1, 1, 2), like=g.x, KeepDims=True),
    ),
    "sum": ((3, 2), lambda g: g.add("SUM", [g.x, [1]], (1, 2))),
    "global max pool": ((2, 3, 2), lambda g: g.add("REDUCE_MAX", [g.x, [1, 2]], (1, 2), like=g.x)),
    "rearranged": ((2, 3, 2), rearranged),
    "first row": (
        (3, 2),
        lambda g: g.add(
            "STRIDED_SLICE",
            [g.x, [0, 2, 0], [1, 3, 2], [1, 1, 1]],
            (1, 2),
            like=g.x,
            BeginMask=2,
            ShrinkAxisMask=2,
        ),
    ),
    "upsampling": (
        (2, 3, 2),
        lambda g: g.add("RESIZE_NEAREST_NEIGHBOR", [g.x, [6, 6]], (1, 6, 6, 2), like=g.x),
    ),
    "float ends": ((3,), float_ends, "float32"),
    "unsigned ends": ((3,), unsigned_ends, "uint8"),
    "difference": ((2,), of_two("SUB")),
    "product": ((2,), of_two("MUL", scale=0.1)),
    **{
        f"{kind} with a constant": ((3, 2), with_constant(kind))
        for kind in ("ADD", "SUB", "MUL", "MAXIMUM", "MINIMUM", "PRELU")
    },
    **{kind: ((4,), function(kind)) for kind in ("ABS", "ELU", "HARD_SWISH", "QUANTIZE", "RELU")},
    "RELU6": ((4,), lambda g: g.add("RELU6", [g.x], like=g.x), "int8", 0.08),
    "LEAKY_RELU": ((4,), function("LEAKY_RELU", Alpha=0.2)),
    "LOGISTIC": ((4,), function("LOGISTIC", scale=1 / 256, zero_point=-128)),
    "TANH": ((4,), function("TANH", scale=1 / 128, zero_point=0)),
}


def make(name, folder, seed=0):
    shape, build, *more = MODELS[name]
    graph = Graph(*shape, seed=seed, **dict(zip(("dtype", "scale"), more, strict=False)))
    return graph, graph.save(folder / "model.tflite", build(graph))
