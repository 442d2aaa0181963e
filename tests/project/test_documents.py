"""The tutorials, the examples in the README and docs, and the demo all run."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "tutorials").glob("*.ipynb"))
INDEX = ROOT / "tutorials" / "README.md"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """A page's Python blocks as one script, and the output that its comments promise."""
    script = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
    return script, re.findall(r"print\(.*\)  # (.*)", script)


def python(*args, **options):
    return subprocess.check_output([sys.executable, *args], text=True, timeout=200, **options)


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_tutorial(path, tmp_path, monkeypatch):
    notebook = nbformat.read(path, as_version=4)
    saved = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in saved)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    NotebookClient(notebook, timeout=200, resources={"metadata": {"path": tmp_path}}).execute()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)[0]], ids=lambda p: p.stem
)
@pytest.mark.slow
def test_examples(page, tmp_path):
    script, promised = examples(page)
    assert python("-c", script, cwd=tmp_path).splitlines() == promised


def test_the_index_lists_the_course_in_order():
    assert re.findall(r"\((\w+\.ipynb)\)", INDEX.read_text()) == [path.name for path in NOTEBOOKS]


def test_links_lead_to_files():
    for page in [*PAGES, INDEX, *NOTEBOOKS]:
        for link in re.findall(r"\]\((?!http)([\w./-]+\.\w+)", page.read_text()):
            assert (page.parent / link).exists(), (page.name, link)


@pytest.mark.slow
def test_the_wheel_runs_the_readmes_example(tmp_path):
    python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert "lava_binops/py.typed" in wheel.namelist()
        wheel.extractall(tmp_path)
    script, promised = examples(ROOT / "README.md")
    script += "\nimport lava_binops; print(lava_binops.__path__[0])"
    assert python("-c", script, cwd=tmp_path).splitlines() == [
        *promised,
        str(tmp_path / "lava_binops"),
    ]
