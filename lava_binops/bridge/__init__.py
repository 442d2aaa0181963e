"""What Lava needs to run a circuit: a Process, its ports and its models."""

from lava_binops.bridge import patches

patches.apply()
