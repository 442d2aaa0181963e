"""The circuits of docs/gallery.md, built from the code on that page."""

import contextlib
import io
import re
from functools import cache, partial
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "gallery.md"


@cache
def names() -> dict:
    """All that the page defines."""
    defined: dict = {}
    script = "\n".join(re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL))
    with contextlib.redirect_stdout(io.StringIO()):
        exec(script, defined)
    return defined


GALLERY = {
    label: partial(lambda name: names()[name], name)
    for label, name in {
        "AES-128": "cipher",
        "SHA-256's compression": "sha256",
        "A float32 sum": "adder",
        "A float32 product": "multiplier",
        "A sweep of the Ising model": "ising",
    }.items()
}
