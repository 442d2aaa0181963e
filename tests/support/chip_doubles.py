"""Test doubles for Intel's extension. They run on the CPU, and prove nothing about a chip."""

import sys
from collections import deque
from importlib.machinery import ModuleSpec
from types import ModuleType

import numpy as np

import lava_binops  # noqa: F401

from lava.magma.core import run_configs
from lava.magma.core.decorator import implements, requires, tag
from lava.magma.core.model.py.model import PyLoihiProcessModel
from lava.magma.core.model.py.ports import PyInPort, PyOutPort
from lava.magma.core.model.py.type import LavaPyType
from lava.magma.core.process.ports.ports import InPort, OutPort
from lava.magma.core.process.process import AbstractProcess
from lava.magma.core.resources import CPU
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol


class Adapter(AbstractProcess):
    latency = 0
    _runtime = None  # Lava reads this when it collects a refused adapter

    def __init__(self, *, shape):
        if np.prod(shape) > 660:
            raise ValueError(f"An adapter of shape {shape} is wider than any in public code.")
        super().__init__(shape=shape, latency=self.latency)
        self.inp, self.out = InPort(shape), OutPort(shape)


class PyToNxAdapter(Adapter):
    pass


class NxToPyAdapter(Adapter):
    pass


@implements(proc=Adapter, protocol=LoihiProtocol)
@requires(CPU)
@tag("fixed_pt")
class AdapterModel(PyLoihiProcessModel):
    inp = LavaPyType(PyInPort.VEC_DENSE, np.int32)
    out = LavaPyType(PyOutPort.VEC_DENSE, np.int32)

    def __init__(self, params):
        super().__init__(params)
        self.queue = deque([np.zeros(params["shape"], np.int32)] * params["latency"])

    def run_spk(self):
        self.queue.append(self.inp.recv())
        self.out.send(self.queue.popleft())


class AdapterModels(dict):
    """Tells Lava the model of each adapter, so that it does not run this folder to find one."""

    def __contains__(self, process):
        return isinstance(process, Adapter)

    def __missing__(self, _):
        return AdapterModel


class Loihi2HwCfg(run_configs.Loihi2SimCfg):
    """Takes the bit-accurate CPU models where the real one takes the chip's."""

    def __init__(self, select_sub_proc_model=False):
        super().__init__(select_tag="fixed_pt", select_sub_proc_model=select_sub_proc_model)
        self.exception_proc_model_map = AdapterModels()
        self.callback_fxs = []
        Loihi2HwCfg.latest = self


class Loihi2Power:
    total_power = np.array([1.0, 3.0])

    def __init__(self, num_steps):
        self.num_steps = num_steps


class Loihi2ExecutionTime:
    avg_time_per_step = 50.0


def install(monkeypatch, latency=0):
    """Make the extension seem to be there, with `latency` extra ticks on the way in."""
    for name, members in {
        "lava.proc.embedded_io.spike": (PyToNxAdapter, NxToPyAdapter),
        "lava.utils.loihi2_profiler": (Loihi2Power, Loihi2ExecutionTime),
    }.items():
        module = ModuleType(name)
        module.__spec__ = ModuleSpec(name, None)
        vars(module).update({member.__name__: member for member in members})
        monkeypatch.setitem(sys.modules, name, module)
    monkeypatch.setattr(run_configs, "Loihi2HwCfg", Loihi2HwCfg)
    monkeypatch.setattr(PyToNxAdapter, "latency", latency)
