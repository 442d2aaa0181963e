"""Import an optional dependency on first use."""

import importlib
from typing import Any

from lava_binops.errors import BackendError

#: What each extra installs. Naming these works however lava-binops itself was installed.
PACKAGES = {
    "dask": "distributed",
    "nest": "nest-simulator pynn",
    "onnx": "onnx",
    "onnxruntime": "onnxruntime",
    "prove": "python-sat",
    "tflite": "tflite",
    "tflite-micro": "tflite-micro",
}


def require(module: str, extra: str, purpose: str) -> Any:
    """Return `module`, or say in one line which extra `purpose` needs."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise BackendError(
            f"{purpose} needs the package {error.name}, which is not installed. Run `pip install "
            f'{PACKAGES[extra]}`, or in a clone of lava-binops, `pip install ".[{extra}]"`.'
        ) from None
