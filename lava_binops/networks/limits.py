"""Refuse a model that is too large, in the model's own terms."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from lava_binops.compiler.graph import MAX_ELEMENTS
from lava_binops.errors import TooLargeError
from lava_binops.networks.tensor import Layer, Size


@contextmanager
def refusing_too_large(sizes: Mapping[Layer, Size], fold: bool) -> Iterator[None]:
    """Refuse from the shapes if they are enough to tell, and else reword the compiler's refusal."""
    values = sum(size.values for size in sizes.values())
    try:
        if values > MAX_ELEMENTS:
            raise TooLargeError(
                f"Network is too large to build: it handles at least {values:,} values for each "
                f"input, and the limit is {MAX_ELEMENTS:,}."
            )
        yield
    except TooLargeError as error:
        # The rest of the compiler's message speaks to the author of a function.
        fact = re.sub(r"^.*, line \d+: |\.( .*|)$", "", str(error)).replace(
            "the function", "Network"
        )
        raise TooLargeError(f"{fact}. {_largest(sizes)}{_remedy(fact, fold)}") from None


def _largest(sizes: Mapping[Layer, Size]) -> str:
    if not sizes:
        return ""
    widest = max(sizes, key=lambda layer: sizes[layer].sums)
    heaviest = max(sizes, key=lambda layer: sizes[layer].weights)
    return (
        f"Its largest layer is the {widest}, which gives {sizes[widest].sums:,} values. The "
        f"{heaviest} has the most weights, {sizes[heaviest].weights:,}. "
    )


def _remedy(fact: str, fold: bool) -> str:
    remedy = "Use a smaller input, or fewer channels."
    if not fold:
        return f"{remedy} For convolutions, fold=True needs far fewer neurons."
    if "synapses" in fact:
        return f"{remedy} For many weights, design='compact' needs the fewest synapses."
    return remedy
