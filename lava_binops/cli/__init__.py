"""The ``lava-binops`` command."""

from lava_binops.cli.commands import main as main
