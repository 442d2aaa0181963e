"""Import Lava on Pythons and NumPys, and in programs, that it was not written for.

Lava is archived, so none of these faults will be mended there.
"""

import dataclasses
import importlib
import multiprocessing
from operator import methodcaller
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


def _repair_reshape() -> None:
    """Lava's reshaped ports pass ``newshape=`` to NumPy, which dropped that name in 2.4."""
    port = importlib.import_module("lava.magma.core.process.ports.ports").ReshapePort
    port.get_transform_func_fwd = lambda self: methodcaller("reshape", self.shape)
    port.get_transform_func_bwd = lambda self: methodcaller("reshape", self.old_shape)


def _repair_collapse() -> None:
    """Lava's compiler drops a group of processes that no connection joins to the rest.

    A circuit can have such a group: the neurons that would load a start value of 0, for one.
    """
    graph_class = importlib.import_module("lava.magma.compiler.compiler_graphs").DiGraphBase
    original = graph_class.collapse_subgraph_to_node

    def collapse(graph: Any, group: Any) -> Any:
        collapsed = original(graph, group)
        if len(group) > 1 and group not in collapsed and graph not in collapsed:
            collapsed.add_node(group)
            collapsed.annotate_digraph_by_degree()
        return collapsed

    graph_class.collapse_subgraph_to_node = collapse


_require_lava()
_import_var_model()
_import_runtime()
_repair_reshape()
_repair_collapse()
