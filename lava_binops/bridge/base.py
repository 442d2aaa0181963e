"""The base of this library's Processes, and how Lava's compiler gets their models.

Lava looks for a Process's models by running every file beside the Process's class, and has no
place where a Process can object to the run configuration. So two of the compiler's lookups are
wrapped here. They change nothing for other Processes.
"""

from functools import cache
from typing import Any

import numpy as np

from lava_binops.arguments import show
from lava_binops.bridge.variables import Constant, Held, storage
from lava_binops.errors import BackendError, BadTypeError

from lava.magma.compiler.compiler_graphs import ProcGroupDiGraphs
from lava.magma.core import run_configs
from lava.magma.core.decorator import implements, requires, tag
from lava.magma.core.model.py.model import AbstractPyProcessModel, PyLoihiProcessModel
from lava.magma.core.model.py.ports import PyInPort, PyOutPort
from lava.magma.core.model.py.type import LavaPyType
from lava.magma.core.process.process import AbstractProcess, LogConfig, ProcessServer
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
        self.proc_params["process"] = self
        # Lava would keep every Process for ever, and give the root logger a handler for each.
        ProcessServer().processes.pop()
        if log_config is None:
            self.log.removeHandler(self.log.handlers[-1])

    def _set_constants(self, **values: Any) -> None:
        """Make each value readable as a Var, unless a subclass uses its name for something else."""
        for name, value in values.items():
            if name not in vars(self) and not hasattr(type(self), name):
                setattr(self, name, Constant(value))

    def _find_attr_by_type(self, cls: type) -> dict[str, Any]:
        """Find ports and Vars as Lava does, but without evaluating every property."""
        return {name: attr for name, attr in sorted(vars(self).items()) if isinstance(attr, cls)}

    def validate_var_aliases(self) -> None:
        """Lava calls this once it has chosen a hierarchical model, which holds no Vars."""
        for var in self.vars.members:
            if not (var.aliased_var or isinstance(var, Constant)):
                var.alias(Held(var))

    def _cpu_models(self) -> list[type]:
        """The models that a simulator's run configuration chooses among."""
        raise NotImplementedError

    def _prepare(self, model: type) -> None:
        """Get ready for the CPU model that was chosen, before Lava forks."""

    def _chip_model(self) -> type:
        """The model under a chip's run configuration."""
        return self._cpu_models()[0]


@implements(protocol=LoihiProtocol)
@requires(CPU)
@tag("fixed_pt", "bit_accurate_loihi", "floating_pt")
class HostModel(PyLoihiProcessModel):
    """The base of our Python models. They are exact, so they suit a floating-point script too."""

    def __init__(self, proc_params: Any) -> None:
        super().__init__(proc_params)
        self._process = proc_params["process"]


def model_for(process: Any, base: Any) -> type:
    """Derive from `base` the model of one kind of Process, with its ports and Vars declared."""
    ports = (tuple(group.member_names) for group in (process.in_ports, process.out_ports))
    held = tuple((var.name, storage(var)) for var in process.vars.members)
    return _derive_model(process.__class__, base, *ports, held)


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
    members |= {name: LavaPyType(kind, float) for name, kind in held}
    return type(f"{base.__name__}For{process.__name__}", (base,), members)


def require_extension() -> None:
    if not loihi.is_installed():
        raise BackendError(
            "Running on Loihi needs Intel's lava-loihi extension, which is not installed. Intel "
            "gives it to members of its Neuromorphic Research Community. The backends 'engine', "
            "'lava' and 'primitives' run the same circuit on this machine."
        )


_find_models = ProcGroupDiGraphs._find_proc_models
_select_model = ProcGroupDiGraphs._select_proc_models


def _find(proc: AbstractProcess) -> list[type]:
    return proc._cpu_models() if isinstance(proc, Process) else _find_models(proc)


def _select(proc: AbstractProcess, models: list[type], run_cfg: Any) -> type:
    if isinstance(proc, Process):
        # Lava keeps it from here on. Collected after a Ctrl-C, it would wait on a dead runtime.
        ProcessServer().processes.append(proc)
        if isinstance(run_cfg, (run_configs.Loihi1HwCfg, run_configs.Loihi2HwCfg)):
            require_extension()
            return proc._chip_model()  # Lava would prefer the Python model, on the host
    model = _select_model(proc, models, run_cfg)
    if isinstance(proc, Process):
        proc._prepare(model)
    elif isinstance(proc.parent_proc, Process):
        _check_stock_model(proc, model, run_cfg)
    return model


def _check_stock_model(proc: AbstractProcess, model: Any, run_cfg: Any) -> None:
    chosen = f"{proc.parent_proc.name} would run its {type(proc).__name__} as {model.__name__}"
    on_chip = isinstance(run_cfg, run_configs.AbstractLoihiHWRunCfg)
    if on_chip and issubclass(model, AbstractPyProcessModel):
        raise BackendError(
            f"{chosen}, on the host and not on the chip. Use lava_binops.run_config('loihi'), "
            "which has no select_tag."
        )
    if "floating_pt" in model.tags and "fixed_pt" not in model.tags:
        raise BackendError(
            f"{chosen}, a floating-point model that gives wrong numbers. Pass "
            "select_tag='fixed_pt', or use lava_binops.run_config('primitives')."
        )


ProcGroupDiGraphs._find_proc_models = staticmethod(_find)
ProcGroupDiGraphs._select_proc_models = staticmethod(_select)
