"""Every change that we make to Lava, each with its reason.

Lava is archived, so none of these faults will be mended there. They were written for Lava 0.10.0.
"""

import dataclasses
import importlib
import multiprocessing
import sys
from collections.abc import Callable
from functools import reduce
from operator import methodcaller
from typing import Any

_COMPILER = "lava.magma.compiler.compiler_graphs"
_PORTS = "lava.magma.core.process.ports.ports"
_RUNTIME = "lava.magma.runtime.runtime"
_MESSAGES = "lava.magma.runtime.message_infrastructure.multiprocessing"
_INSTALL = "pip install --no-deps --ignore-requires-python lava-nc"


def apply() -> None:
    """Import Lava, and patch it. This runs once, before anything else imports Lava."""
    _require_lava()
    _import_var_model()
    _import_runtime()
    _wrap(_PORTS, "ReshapePort.get_transform_func_fwd", lambda _, port: _reshape(port.shape))
    _wrap(_PORTS, "ReshapePort.get_transform_func_bwd", lambda _, port: _reshape(port.old_shape))
    _wrap(_COMPILER, "DiGraphBase.collapse_subgraph_to_node", _collapse)
    _wrap(_MESSAGES, "MultiProcessing.__init__", _with_fork)
    # copy.deepcopy asks for this attribute, and a Collection answers any unknown name by raising.
    _find("lava.magma.core.process.process", "Collection").__deepcopy__ = None
    _find(_RUNTIME, "Runtime._get_resp_for_run")  # which GuardedRuntime overrides

    from lava_binops.bridge import compiling, running  # these import Lava

    # Lava finds a Process's models by running every file beside its class.
    _wrap(_COMPILER, "ProcGroupDiGraphs._find_proc_models", compiling.find_models)
    # It prefers a Python model even on a chip, and takes a floating-point LIF without a word.
    _wrap(_COMPILER, "ProcGroupDiGraphs._select_proc_models", compiling.select_model)
    # It gives a Process no chance to look at the network around it.
    _wrap(_COMPILER, "ProcGroupDiGraphs.__init__", compiling.resolve_network)
    # Its runtime hangs when a model fails, when two threads fork at once, and at exit.
    _wrap(_RUNTIME, "Runtime.__new__", lambda _, *a, **k: _with_fork(running.new_runtime, *a, **k))


def _find(module: str, path: str = "") -> Any:
    try:
        return reduce(getattr, filter(None, path.split(".")), importlib.import_module(module))
    except (AttributeError, ModuleNotFoundError) as error:
        if isinstance(error, ModuleNotFoundError) and not str(error.name).startswith("lava"):
            raise  # one of Lava's own requirements is missing
        raise ImportError(
            f"lava_binops cannot work with this version of Lava, which has no {path or module}. "
            f"Install the one that it is tested with: `{_INSTALL}==0.10.0`.",
            name="lava",
        ) from None


def _wrap(module: str, path: str, wrapper: Callable[..., Any]) -> None:
    """Replace a method by `wrapper`, which gets the original before the call's own arguments."""
    original, (class_name, name) = _find(module, path), path.split(".")
    owner = _find(module, class_name)

    def patched(*args: Any, **kwargs: Any) -> Any:
        return wrapper(original, *args, **kwargs)

    static = name == "__new__" or isinstance(vars(owner).get(name), staticmethod)
    setattr(owner, name, staticmethod(patched) if static else patched)


def _require_lava() -> None:
    try:
        importlib.import_module("lava.magma")
    except ModuleNotFoundError:
        raise ModuleNotFoundError(
            f"lava_binops needs Intel's Lava, which is not installed. Run `{_INSTALL}`, or with "
            "uv, `uv pip install --no-deps lava-nc`.",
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
        _find("lava.magma.compiler.var_model")
    finally:
        dataclasses.dataclass = original


def _import_runtime() -> None:
    """Lava sets multiprocessing's start method, and raises if it was set. Leave it as it was."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method(None, force=True)
    try:
        _find(_RUNTIME)
    finally:
        multiprocessing.set_start_method(chosen, force=True)


def _with_fork(original: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    """Make the choice that Lava makes on import, but only once it is about to start processes."""
    if sys.platform != "win32" and not multiprocessing.get_start_method(allow_none=True):
        multiprocessing.set_start_method("fork")
    return original(*args, **kwargs)


def _reshape(shape: tuple[int, ...]) -> Callable[[Any], Any]:
    """Lava's reshaped ports pass ``newshape=`` to NumPy, which dropped that name in 2.4."""
    return methodcaller("reshape", shape)


def _collapse(original: Callable[..., Any], graph: Any, group: Any) -> Any:
    """Lava's compiler drops a group of processes that no connection joins to the rest.

    A circuit can have such a group: the neurons that would load a start value of 0, for one.
    """
    collapsed = original(graph, group)
    if len(group) > 1 and group not in collapsed and graph not in collapsed:
        collapsed.add_node(group)
        collapsed.annotate_digraph_by_degree()
    return collapsed
