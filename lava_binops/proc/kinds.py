"""What a saved circuit calls each kind of Process, and what it keeps beside the circuit.

Every quoted key here is part of the file format, and must never change. The classes and the
attributes that the keys stand for are free to change.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from lava_binops import proc
from lava_binops.bridge.process import CircuitProcess
from lava_binops.errors import BadValueError
from lava_binops.files.circuits import version_for
from lava_binops.networks.ends import ARITHMETIC, End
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


def _ends(attribute: str) -> Detail:
    """One plain end is its quantisation alone, which is all that version 1 has."""

    def write(ends: list[End]) -> Any:
        records = [_record(_QUANTIZATION, end.quantization) for end in ends]
        if _are_plain(ends):
            return records[0]
        pairs = zip(records, ends, strict=True)
        return [own | {"steps": end.steps, "table": end.table} for own, end in pairs]

    def read_one(record: dict[str, Any]) -> End:
        try:
            quantization = Quantization(*_checked(_QUANTIZATION, record).values()).checked()
        except BadValueError as error:
            raise ValueError(str(error)) from None  # so that it is reported as damage to the file
        steps, table = record.get("steps", ()), record.get("table")
        arrays = [x for _, x in steps] + [table] * (table is not None)
        if any(name not in ARITHMETIC for name, _ in steps) or any(
            x.dtype != "float32" for x in arrays
        ):
            raise ValueError("its float work is unknown")
        if table is not None and len(table) != quantization.high - quantization.low + 1:
            raise ValueError("its table of outputs is of the wrong length")
        return End(quantization, tuple(steps), table)

    def read(records: Any) -> list[End]:
        return [*map(read_one, records if isinstance(records, list) else [records])]

    return Detail((Network,), attribute, write, read)


def _are_plain(ends: list[End]) -> bool:
    return len(ends) == 1 and ends[0].is_plain


def version_of(process: CircuitProcess) -> int:
    """The oldest format that can hold a Process."""
    if isinstance(process, Network) and not all(
        map(_are_plain, (process._inputs, process._outputs))
    ):
        return 2
    return version_for(process.circuit)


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
    "input_quantization": _ends("_inputs"),
    "output_quantization": _ends("_outputs"),
}


def name_of(kind: type) -> str:
    """The name of the nearest class in `KINDS` that `kind` is, or derives from."""
    return next(name for base in kind.__mro__ for name in KINDS if KINDS[name] is base)


def details_of(kind: type) -> dict[str, Detail]:
    return {key: detail for key, detail in _DETAILS.items() if issubclass(kind, detail.owners)}
