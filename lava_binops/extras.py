"""Import an optional dependency on first use."""

import importlib
from typing import Any

from lava_binops.errors import BackendError


def require(module: str, extra: str, purpose: str) -> Any:
    """Return `module`, or say in one line which extra `purpose` needs."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise BackendError(
            f"{purpose} needs the package {error.name}, which is not installed. In a clone of "
            f'lava-binops, install it with: pip install ".[{extra}]"'
        ) from None
