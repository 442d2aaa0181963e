"""What a traced mask selects. Its length is unknown, so it is kept as the whole array."""

from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from lava_binops.compiler.tracing.calls import current_line
from lava_binops.compiler.tracing.traced import Traced
from lava_binops.errors import BadTypeError


class Selection(NDArrayOperatorsMixin):
    """``values[mask]``, which can be computed with item by item, summed, and assigned back."""

    is_selection = True

    def __init__(self, values: Any, mask: Traced) -> None:
        self.values, self.mask = values, mask
        self._source = current_line()[:2]

    @property
    def spread_mask(self) -> Any:
        return self.mask.reshape(self.mask.shape + (1,) * (self.values.ndim - self.mask.ndim))

    def unselected(self, operand: Any) -> Any:
        """An operand as it applies to the whole array."""
        if isinstance(operand, Selection):
            same = np.array_equal(operand.mask.elements, self.mask.elements)
            return operand.values if same else self._refuse()
        return operand if np.ndim(operand) <= self.values.ndim - self.mask.ndim else self._refuse()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        targets = kwargs.pop("out", ())
        if method != "__call__" or ufunc.nout > 1 or ufunc.signature:
            self._refuse()
        if targets:
            kwargs["out"] = tuple(map(self.unselected, targets))
        return Selection(ufunc(*map(self.unselected, args), **kwargs), self.mask)

    def __array_function__(self, function: Any, _: Any, args: Any, kwargs: Any) -> Any:
        return self.sum() if function is np.sum and len(args) + len(kwargs) == 1 else self._refuse()

    def astype(self, dtype: Any) -> "Selection":
        return Selection(self.values.astype(dtype), self.mask)

    def sum(self) -> Traced:
        return (self.values * self.spread_mask).sum()

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        error = BadTypeError(
            "a traced mask picks a number of items that depends on the data, which a circuit "
            "cannot do. Use np.where(mask, a, b)."
        )
        error.source = self._source  # type: ignore[attr-defined]
        raise error

    __array__ = __len__ = __iter__ = __getitem__ = __bool__ = _refuse
    shape = size = max = min = mean = any = all = prod = property(_refuse)
