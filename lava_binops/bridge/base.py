"""The base of this library's Processes, and of their Python models."""

import copyreg
from abc import ABCMeta
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np

from lava_binops.arguments import show
from lava_binops.bridge.variables import ConstantVar, HeldVar, storage
from lava_binops.errors import BackendError, BadTypeError

from lava.magma.core.decorator import implements, requires, tag
from lava.magma.core.model.py.model import PyLoihiProcessModel
from lava.magma.core.model.py.ports import PyInPort, PyOutPort
from lava.magma.core.model.py.type import LavaPyType
from lava.magma.core.process.process import AbstractProcess, Collection, LogConfig, ProcessServer
from lava.magma.core.resources import CPU
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol
from lava.utils import loihi


class Process(AbstractProcess):
    """A Process that knows its own models."""

    _runtime = None  # Lava's __del__ reads this, also after a refused argument

    def __init__(
        self, kind: str, name: str | None = None, log_config: LogConfig | None = None
    ) -> None:
        """`kind` is the name that it has unless the user gives one."""
        if not isinstance(name, str | None):
            raise BadTypeError(f"{kind}: name is {show(name)}, which is not text. Pass a string.")
        if not isinstance(log_config, LogConfig | None):
            raise BadTypeError(
                f"{kind}: log_config is {show(log_config)}. Pass a LogConfig, from "
                "lava.magma.core.process.process."
            )
        super().__init__(name=name or kind, log_config=log_config)
        # Lava would keep every Process for ever, and give the root logger a handler for each.
        ProcessServer().processes.remove(self)
        if log_config is None:
            self.log.removeHandler(self.log.handlers[-1])

    def __getstate__(self) -> dict[str, Any]:
        """A copy leaves behind the runtime, and the stock processes that it was expanded to."""
        procs = Collection(self, self.procs.name)
        members = zip(self.procs.member_names, self.procs.members, strict=True)
        procs.add_members({name: sub for name, sub in members if sub.parent_proc is not self})
        return vars(self) | {"_runtime": None, "procs": procs}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _is_compiled=False)
        if not state["_is_compiled"]:  # an executable that was saved with it knows it by its id
            self.id = ProcessServer().get_next_id()

    def _set_constants(self, **values: Any) -> None:
        """Make each value readable as a Var, unless a subclass uses its name for something else."""
        for name, value in values.items():
            if name not in vars(self) and not hasattr(type(self), name):
                setattr(self, name, ConstantVar(value))

    def _find_attr_by_type(self, cls: type) -> dict[str, Any]:
        """Find ports and Vars as Lava does, but without evaluating every property."""
        return {name: attr for name, attr in sorted(vars(self).items()) if isinstance(attr, cls)}

    def validate_var_aliases(self) -> None:
        """Lava calls this once it has chosen a hierarchical model, which holds no Vars."""
        for var in self.vars.members:
            if not (var.aliased_var or isinstance(var, ConstantVar)):
                var.alias(HeldVar(var))

    def _cpu_models(self) -> list[type]:
        """The models that a simulator's run configuration chooses among."""
        raise NotImplementedError

    def _chip_model(self) -> type:
        """The model under a chip's run configuration."""
        return self._cpu_models()[0]


def our_processes(leaves: Iterable[AbstractProcess]) -> list[Process]:
    """Our Processes in a network as the user built it, given what Lava expanded it to."""
    found: dict[Process, None] = {}
    for process in leaves:
        while isinstance(process.parent_proc, Process):
            process = process.parent_proc
        if isinstance(process, Process):
            found[process] = None
    return list(found)


@implements(protocol=LoihiProtocol)
@requires(CPU)
@tag("fixed_pt", "bit_accurate_loihi", "floating_pt")
class HostModel(PyLoihiProcessModel):
    """The base of our Python models. They are exact, so they suit a floating-point script too."""

    @classmethod
    def prepare(cls, process: Any) -> dict[str, Any]:
        """Make the model's `proc_params`. This runs in the user's program, just before the fork."""
        return {"process": process, "watches": []}

    def __init__(self, proc_params: Any) -> None:
        super().__init__(proc_params)
        self._process, self._watches = proc_params["process"], proc_params["watches"]


def model_for(process: Any, base: Any) -> type:
    """Derive from `base` the model of one kind of Process, with its ports and Vars declared."""
    ports = (tuple(group.member_names) for group in (process.in_ports, process.out_ports))
    held = tuple((var.name, storage(var)) for var in process.vars.members)
    return _derive_model(process.__class__, base, *ports, held)


class _Derived(ABCMeta):
    """The type of a derived model. No module holds it, so it is pickled as its recipe."""

    _recipe: tuple[Any, ...]


class _Shadowed:
    """Declares a Var whose name is also a method's, such as `start`. The model keeps the method."""

    def __init__(self, declared: LavaPyType, method: Any) -> None:
        self._declared, self._method = declared, method

    def __get__(self, model: Any, _: type) -> Any:
        return self._declared if model is None else self._method.__get__(model)

    def __set__(self, model: Any, value: Any) -> None:
        pass


@cache
def _derive_model(
    process: Any,
    base: Any,
    inputs: tuple[str, ...],
    outputs: tuple[str, ...],
    held: tuple[tuple[str, type], ...],
) -> type:
    members = {"implements_process": process, "__module__": base.__module__}
    members |= dict.fromkeys(inputs, LavaPyType(PyInPort.VEC_DENSE, np.int32))
    members |= dict.fromkeys(outputs, LavaPyType(PyOutPort.VEC_DENSE, np.int32))
    for name, kind in held:
        declared = LavaPyType(kind, float)
        members[name] = (
            _Shadowed(declared, getattr(base, name)) if hasattr(base, name) else declared
        )
    members["_recipe"] = process, base, inputs, outputs, held
    return _Derived(f"{base.__name__}For{process.__name__}", (base,), members)


def _reduce(model: _Derived) -> Any:
    return _derive_model, model._recipe


copyreg.pickle(_Derived, _reduce)


def require_extension() -> None:
    if not loihi.is_installed():
        raise BackendError(
            "Running on Loihi needs Intel's lava-loihi extension, which is not installed. Intel "
            "gives it to members of its Neuromorphic Research Community. The backends 'engine', "
            "'lava' and 'primitives' run the same circuit on this machine."
        )
