"""Lava's Vars on our Processes: the constants that a circuit was built from, and a user's own."""

import copy
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from lava_binops.errors import BadValueError

from lava.magma.core.process.variable import Var, VarServer


class ConstantVar(Var):
    """An integer, array or CSR matrix that is built into a circuit, so it can only be read."""

    def __init__(self, value: Any) -> None:
        super().__init__(np.shape(value) or (1,), value)
        VarServer().vars.remove(self)  # or Lava would keep its Process for ever

    @property
    def init(self) -> Any:
        array = self._value.data if sparse.issparse(self._value) else self._value
        if isinstance(array, np.ndarray):
            array.flags.writeable = False
        return self._value

    @init.setter
    def init(self, value: Any) -> None:
        if hasattr(self, "_value"):
            self.set(value)
        self._value = value

    def get(self, idx: Any = None) -> Any:
        """Return a copy of the value, before, during or after a run."""
        return copy.deepcopy(self._value if idx is None else self._value[idx])

    def set(self, value: Any, idx: Any = None) -> NoReturn:
        raise BadValueError(
            f"{self.process.name}.{self.name} cannot be set, because the circuit's neurons and "
            f"synapses were built from it. Build a new {type(self.process).__name__} with the "
            "value that you want."
        )


class HeldVar(Var):
    """Keeps the value of a user's Var in this program, where no model holds it."""

    def __init__(self, var: Var) -> None:
        numeric = storage(var) is np.ndarray
        value = np.full(var.shape, var.init, float) if numeric else var.init
        super().__init__(var.shape, value, var.shareable)

    def get(self, idx: Any = None) -> Any:
        return copy.copy(self.init if idx is None else self.init[idx])

    def set(self, value: Any, idx: Any = None) -> None:
        self.init = copy.copy(value if idx is None else value[idx])


def storage(var: Var) -> type:
    """The class in which a Python model holds a Var. As an int, Lava passes it on untouched."""
    if isinstance(var, ConstantVar) or not var.shape:
        return int
    if isinstance(var.init, sparse.csr_matrix):
        return sparse.csr_matrix
    return np.ndarray if np.asarray(var.init).dtype.kind in "biuf" else int
