"""`make docs` builds the site without a warning, and every public name is in it."""

import subprocess
import sys
from pathlib import Path

import lava_binops
from lava_binops import loihi, ops, plots, proc

ROOT = Path(__file__).parents[2]


def test_the_site_has_every_page_and_every_public_name(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True, timeout=200)
    menu = (tmp_path / "index.html").read_text().partition("</nav>")[0]
    for page in (ROOT / "docs").glob("*.md"):
        assert f'href="{page.stem}.html"' in menu
    for notebook in (ROOT / "tutorials").glob("*.ipynb"):
        assert "data:image/png" in (tmp_path / "tutorials" / f"{notebook.stem}.html").read_text()
    api = "".join(page.read_text() for page in (tmp_path / "api").iterdir())
    for module in (lava_binops, ops, proc, loihi, plots):
        for name in module.__all__:
            homes = (f'id="lava_binops.{name}"', f'id="{module.__name__}.{name}"')
            is_module = (tmp_path / "api" / f"lava_binops.{name}.html").exists()
            assert is_module or any(home in api for home in homes), name
