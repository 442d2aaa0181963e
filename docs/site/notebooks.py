"""Turn a tutorial, with the outputs that were saved in it, into a page of Markdown."""

import json
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path


def as_markdown(notebook: Path) -> str:
    cells = json.loads(notebook.read_text("utf-8"))["cells"]
    return "\n\n".join(block for cell in cells for block in blocks(cell))


def blocks(cell: dict) -> Iterator[str]:
    source = "".join(cell["source"])
    yield f"```python\n{source}\n```" if cell["cell_type"] == "code" else source
    for is_picture, outputs in groupby(cell.get("outputs", []), lambda out: bool(picture(out))):
        if is_picture:
            yield from (f"![A plot](data:image/png;base64,{picture(out)})" for out in outputs)
        else:
            yield f"```{{.text .output}}\n{''.join(map(text, outputs)).rstrip()}\n```"


def picture(output: dict) -> str:
    return "".join(output.get("data", {}).get("image/png", "")).strip()


def text(output: dict) -> str:
    return "".join(output.get("text") or output.get("data", {}).get("text/plain", ""))
