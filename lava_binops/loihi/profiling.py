"""Intel's time and power probes, for a run on the chip."""

import importlib
from typing import Any

import numpy as np

from lava_binops.result import Profile


class Profilers:
    """Attaches both probes to a chip's run configuration."""

    def __init__(self, run_cfg: Any, ticks: int) -> None:
        probes = importlib.import_module("lava.utils.loihi2_profiler")  # from Intel's extension
        self._power = probes.Loihi2Power(num_steps=ticks)
        self._time = probes.Loihi2ExecutionTime()
        run_cfg.callback_fxs += [self._power, self._time]

    def read(self) -> Profile:
        microseconds = float(self._time.avg_time_per_step)
        return Profile(microseconds / 1e6, float(np.mean(self._power.total_power)))
