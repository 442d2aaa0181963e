"""``python -m lava_binops`` is the ``lava-binops`` command."""

import sys

from lava_binops.cli import main

if __name__ == "__main__":
    sys.exit(main())
