"""What a saved circuit calls each kind of Process, and what it keeps beside the circuit.

Every quoted key here is part of the file format, and must never change. The classes and the
attributes that the keys stand for are free to change.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from lava_binops import proc
from lava_binops.bridge.process import CircuitProcess
from lava_binops.errors import BadValueError
from lava_binops.networks.quantization import Quantization
from lava_binops.proc.function import Function
from lava_binops.proc.network import Network

#: The public classes go by their public names.
KINDS: dict[str, type[CircuitProcess]] = {
    name: kind for name in proc.__all__ if issubclass(kind := getattr(proc, name), CircuitProcess)
} | {"Function": Function, "Network": Network}

# The keys of each record, and the type of each value.
_Fields = Mapping[str, Any]
_ROW: _Fields = {
    "operation": str,
    "file": str | None,
    "line": int | None,
    "low": int | None,
    "high": int | None,
    "ticks": int | None,
    "neurons": int,
    "synapses": int,
    "lanes": int | None,  # which older files lack
}
_QUANTIZATION: _Fields = {"scale": float, "zero_point": int, "dtype": str, "ties": str}
_RULE: _Fields = {"bits": int, "p": float, "boundary": str, "bounds": tuple | None}


def _unchanged(value: Any) -> Any:
    return value


class Detail(NamedTuple):
    """An attribute that some kinds have, and its way into a file and out again."""

    owners: tuple[type, ...]
    attribute: str
    write: Callable[[Any], Any] = _unchanged
    read: Callable[[Any], Any] = _unchanged


def _record(fields: _Fields, values: Any) -> dict[str, Any]:
    python_values = (value.item() if hasattr(value, "item") else value for value in values)
    return dict(zip(fields, python_values, strict=True))


def _checked(fields: _Fields, record: dict[str, Any]) -> dict[str, Any]:
    for key, kind in fields.items():
        if not isinstance(record[key], kind):
            raise ValueError(f"its {key} is of the wrong type")
    return {key: record[key] for key in fields}


def _quantization(attribute: str) -> Detail:
    def read(record: dict[str, Any]) -> tuple[Any, ...]:
        values = tuple(_checked(_QUANTIZATION, record).values())
        try:
            Quantization(*values).checked()
        except BadValueError as error:
            raise ValueError(str(error)) from None  # so that it is reported as damage to the file
        return values

    return Detail((Network,), attribute, lambda values: _record(_QUANTIZATION, values), read)


_DETAILS = {
    "seed": Detail((proc.RandomWalk, proc.RandomNeuron, proc.StateMachine), "seed"),
    "walk": Detail((proc.RandomWalk,), "_rule", read=lambda rule: _checked(_RULE, rule)),
    "report": Detail(
        (Function,),
        "_report",
        lambda rows: [_record(_ROW, row) for row in rows],
        lambda rows: [tuple(_checked(_ROW, {"lanes": None} | row).values()) for row in rows],
    ),
    "weight_count": Detail((Network,), "weights"),
    "input_quantization": _quantization("_input"),
    "output_quantization": _quantization("_output"),
}


def name_of(kind: type) -> str:
    """The name of the nearest class in `KINDS` that `kind` is, or derives from."""
    return next(name for base in kind.__mro__ for name in KINDS if KINDS[name] is base)


def details_of(kind: type) -> dict[str, Detail]:
    return {key: detail for key, detail in _DETAILS.items() if issubclass(kind, detail.owners)}
