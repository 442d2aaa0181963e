"""`make docs` builds the site without a warning, and every public name is in it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import lava_binops
from lava_binops import loihi, ops, plots, proc

ROOT = Path(__file__).parents[2]


def test_the_reference_lists_every_public_name():
    listed = set(re.findall(r":: ([\w.]+)", (ROOT / "docs" / "api.md").read_text()))
    for module in (lava_binops, ops, proc, loihi, plots):
        for name in set(module.__all__) - {"loihi", "ops"}:
            assert {f"lava_binops.{name}", f"{module.__name__}.{name}"} & listed, name


@pytest.mark.slow
def test_the_site_has_every_page_and_needs_no_network(tmp_path):
    command = [sys.executable, "-m", "sphinx", "-q", "-W", "-c", "docs/site", ".", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True, timeout=250)
    menu = re.search(r"sidebar-tree.*?</aside>", (tmp_path / "index.html").read_text(), re.S)[0]
    for page in (ROOT / "docs").glob("*.md"):
        assert f'href="docs/{page.stem}.html"' in menu
    for notebook in (ROOT / "tutorials").glob("*.ipynb"):
        page = (tmp_path / "tutorials" / f"{notebook.stem}.html").read_text()
        assert "_images/" in page
        assert ("<math" in page) == ("$$" in notebook.read_text())
    assert 'id="lava_binops.ops.conv2d"' in (tmp_path / "docs" / "api.html").read_text()
    for page in tmp_path.rglob("*.html"):
        assert not re.search(r'<(script|link)[^>]*="https?:', page.read_text()), page
