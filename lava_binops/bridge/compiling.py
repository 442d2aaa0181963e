"""What `patches` puts around three steps of Lava's compiler. Each gets Lava's own step first."""

from collections.abc import Callable, Iterable
from typing import Any

from lava_binops.bridge.base import Process, our_processes, require_extension
from lava_binops.bridge.checks import check_compiled, foreseeable_warnings
from lava_binops.bridge.gateway import ChipGatewayModel, synchronize_gateways
from lava_binops.bridge.models import ChipCircuitModel, SubCircuitModel
from lava_binops.errors import BackendError, warn

from lava.magma.compiler.compiler_graphs import ProcGroupDiGraphs
from lava.magma.core import run_configs
from lava.magma.core.model.py.model import AbstractPyProcessModel
from lava.magma.core.process.interfaces import IdGeneratorSingleton
from lava.magma.core.process.process import AbstractProcess, ProcessServer
from lava.magma.core.process.variable import VarServer


def find_models(original: Callable[..., list[type]], proc: AbstractProcess) -> list[type]:
    return proc._cpu_models() if isinstance(proc, Process) else original(proc)


def select_model(
    original: Callable[..., type], proc: AbstractProcess, models: list[type], run_cfg: Any
) -> type:
    if isinstance(proc, Process):
        # Lava keeps it from here on. Collected after a Ctrl-C, it would wait on a dead runtime.
        ProcessServer().processes.append(proc)
        if isinstance(run_cfg, (run_configs.Loihi1HwCfg, run_configs.Loihi2HwCfg)):
            require_extension()
            return proc._chip_model()  # Lava would prefer the Python model, on the host
    model = original(proc, models, run_cfg)
    if isinstance(proc.parent_proc, Process) and not isinstance(proc, Process):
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


def resolve_network(
    original: Callable[..., None], graphs: ProcGroupDiGraphs, *args: Any, **kwargs: Any
) -> None:
    """Let Lava expand every hierarchy, and then look at the whole network."""
    original(graphs, *args, **kwargs)
    leaves = list(graphs.resolved_proc_digraph)
    _make_ids_unique(leaves, ProcessServer())
    _make_ids_unique([var for leaf in leaves for var in leaf.vars.members], VarServer())
    _check_wiring(our_processes(leaves))


def _check_wiring(processes: list[Any]) -> None:
    for process in processes:
        check_compiled(process)
    synchronize_gateways(
        each for each in processes if issubclass(each.model_class, ChipGatewayModel)
    )
    for process in processes:
        if issubclass(process.model_class, SubCircuitModel):  # stock neurons watch nothing
            for message in foreseeable_warnings(
                process, issubclass(process.model_class, ChipCircuitModel)
            ):
                warn(message)


def _make_ids_unique(members: Iterable[Any], server: IdGeneratorSingleton) -> None:
    """Whatever was copied or loaded keeps its old id, and Lava hangs if two ids are the same."""
    seen = set()
    for member in members:
        while member.id in seen:
            member.id = server.get_next_id()
        seen.add(member.id)
