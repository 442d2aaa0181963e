"""Import Lava on Pythons, and in programs, that it was not written for.

Lava is archived, so neither fault will be mended there. Both repairs last only for the import.
"""

import dataclasses
import importlib
import multiprocessing
from typing import Any


def _require_lava() -> None:
    try:
        importlib.import_module("lava.magma")
    except ModuleNotFoundError:
        raise ModuleNotFoundError(
            "lava_binops needs Intel's Lava, which is not installed. Run `pip install --no-deps "
            "--ignore-requires-python lava-nc`, or with uv, `uv pip install --no-deps lava-nc`.",
            name="lava",
        ) from None


def _import_var_model() -> None:
    """Python 3.11 refuses an unhashable dataclass as a field's default, which Lava has."""
    original = dataclasses.dataclass

    def hashable_encoder(cls: Any = None, /, **options: Any) -> Any:
        if getattr(cls, "__name__", None) == "ByteEncoder":
            options["unsafe_hash"] = True
        return original(cls, **options)

    dataclasses.dataclass = hashable_encoder
    try:
        importlib.import_module("lava.magma.compiler.var_model")
    finally:
        dataclasses.dataclass = original


def _import_runtime() -> None:
    """Lava sets multiprocessing's start method, which raises if one has been set before."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method(None, force=True)
    try:
        importlib.import_module("lava.magma.runtime.runtime")
    finally:
        if chosen:
            multiprocessing.set_start_method(chosen, force=True)


_require_lava()
_import_var_model()
_import_runtime()
