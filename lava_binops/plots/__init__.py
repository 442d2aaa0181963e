"""Pictures of spikes, wiring and walks. Each takes an optional Matplotlib `ax`, and returns it."""

from lava_binops.plots.neurons import connectivity, raster
from lava_binops.plots.walks import walk_distribution, walk_paths

__all__ = ["connectivity", "raster", "walk_distribution", "walk_paths"]
