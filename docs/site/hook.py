"""Add to the site what is not in docs/: the README, the tutorials, linked files and the API."""

import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from notebooks import as_markdown

import lava_binops
from lava_binops import loihi, ops, plots, proc

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
PUBLIC_MODULES = lava_binops, ops, plots, loihi, proc
LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[\w./-]+(?=[)#])")

#: For each page of the site, the file that its links are relative to.
origins: dict[str, Path] = {}


def on_files(files: Files, config: MkDocsConfig) -> None:
    pages = [Path(file.abs_src_path) for file in files.documentation_pages()]
    listed = re.findall(r"[\w-]+\.md", str(config.nav))
    section(config.nav, "Guides").extend(page.name for page in pages if page.name not in listed)

    origins.clear()
    tutorials = [ROOT / "tutorials" / "README.md", *sorted(ROOT.glob("tutorials/*.ipynb"))]
    section(config.nav, "Tutorials").extend(map(address, tutorials))
    for path in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *tutorials, *pages]:
        add_with_links(path.resolve(), files, config)
    for name, text in api_pages():
        files.append(File.generated(config, f"api/{name}.md", content=text))
        section(section(config.nav, "Reference"), "Python API").append({name: f"api/{name}.md"})


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point each link at its file's place in the site."""
    here = page.file.src_uri
    if here not in origins:
        return markdown

    def moved(link: re.Match[str]) -> str:
        there = address(target(origins[here], link[0]))
        return posixpath.relpath(there, posixpath.dirname(here) or ".")

    return LINK.sub(moved, markdown)


def section(nav: list, title: str) -> list:
    return next(entry[title] for entry in nav if isinstance(entry, dict) and title in entry)


def target(page: Path, link: str) -> Path:
    path = (page.parent / link).resolve()
    return path / "README.md" if path.is_dir() else path


def address(path: Path) -> str:
    """A file's place in the site, whose root is docs/."""
    if path == ROOT / "README.md":
        return "index.md"
    if path.suffix == ".ipynb":
        path = path.with_suffix(".md")
    return path.relative_to(DOCS if DOCS in path.parents else ROOT).as_posix()


def add_with_links(path: Path, files: Files, config: MkDocsConfig) -> None:
    """Add a file, and those that it leads to. MkDocs will report the links to missing ones."""
    if address(path) in origins:
        return
    origins[address(path)] = path
    if path.is_file() and path.suffix == ".ipynb":
        text = as_markdown(path)
        source = {"content": text}
    elif path.is_file():
        text = path.read_text("utf-8") if path.suffix == ".md" else ""
        source = {"abs_src_path": str(path)}
    elif path.name == "README.md" and path.parent.is_dir():  # a folder with no page of its own
        text = "".join(
            f"- [{file.name}]({file.name})\n" for file in sorted(path.parent.glob("*.*"))
        )
        source = {"content": text}
    else:
        return
    if DOCS not in path.parents:
        files.append(File.generated(config, address(path), **source))
    for link in LINK.findall(text):
        add_with_links(target(path, link), files, config)


def api_pages() -> Iterator[tuple[str, str]]:
    """A page for each public module, with an entry for each name that no earlier page has."""
    seen = set()
    for module in PUBLIC_MODULES:
        entries = [f"# `{module.__name__}`", module.__doc__]
        for name in sorted(module.__all__, key=str.lower):
            value = getattr(module, name)
            if not isinstance(value, ModuleType) and value not in seen:
                seen.add(value)
                entries.append(f"::: {module.__name__}.{name}")
        yield module.__name__, "\n\n".join(entries)
