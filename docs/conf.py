"""Build the site from the notebooks and their stored outputs.

The tables of links in nbs/contents.ipynb set the reading order, so that it is written down once.
"""

import os
import re
from configparser import ConfigParser
from dataclasses import fields
from pathlib import Path
from typing import Any

import nbformat
from nbformat.v4 import new_markdown_cell

from svar_nb.data.options import documentation

NBS = Path(__file__).parents[1] / "nbs"
_settings = ConfigParser()
_settings.read(NBS.parent / "settings.ini", encoding="utf-8")
project = html_title = _settings["DEFAULT"]["title"]
author, release = _settings["DEFAULT"]["author"], _settings["DEFAULT"]["version"]

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["**/.ipynb_checkpoints", "**init.ipynb"]
html_theme = "sphinx_book_theme"
html_show_copyright = False
html_theme_options = {"use_download_button": False, "navbar_persistent": []}
html_static_path, html_css_files = ["static"], ["wide.css"]
default_role, smartquotes = "code", False
html_copy_source = False
myst_enable_extensions = ["dollarmath", "amsmath"]
myst_heading_anchors = 3
nb_execution_mode, nb_merge_streams = "off", True
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_use_param = False  # so that options with one description share a line
mathjax_path = os.environ.get("MATHJAX_PATH")  # a local copy, for reading offline
if mathjax_path is None:
    del mathjax_path

DIRECTIVE = re.compile(r"^# ?\| ?(\w+).*\n?", re.MULTILINE)
IMPORTS_ONLY = re.compile(r"(\s*(import .*|from \S+ import (\([^)]*\)|.*)))+")


def contents() -> str:
    """A part for each row of the contents that starts with a bold title, and two for the rest."""
    prose = "\n".join(cell.source for cell in nbformat.read(NBS / "contents.ipynb", 4).cells)
    rows = re.findall(r"^\| \*\*(.+?)\*\* \|(.*)", prose, re.MULTILINE)
    parts = {title: re.findall(r"\]\(([\w/]+)\.ipynb\)", row) for title, row in rows}
    parts["The guide"].append("contents")
    listed = {page for pages in parts.values() for page in pages} | {"index"}
    every = sorted(
        path.relative_to(NBS).with_suffix("").as_posix() for path in NBS.rglob("*.ipynb")
    )
    parts["API"] = ["reference"]
    rest = [p for p in every if p not in listed and not re.search(r"\.|init$", p)]
    parts["Behind the scenes"] = [p for p in rest if "machinery/" not in p]
    parts["Machinery"] = [p for p in rest if "machinery/" in p]
    return "\n\n".join(
        f"```{{toctree}}\n:hidden:\n:caption: {title}\n\n" + "\n".join(pages) + "\n```"
        for title, pages in parts.items()
    )


def fold(cell: Any, what: str, tag: str = "hide-input") -> None:
    """Hide a cell's code behind a button, or with "hide-cell" its output too."""
    prompts = {"code_prompt_show": f"Show {what}", "code_prompt_hide": f"Hide {what}"}
    cell.metadata.update(tags=[tag], mystnb=prompts)


def for_the_site(prose: str) -> str:
    """Turn Jupyter's anchors into labels, and drop links to files that the site lacks."""
    prose = re.sub(r'<a id="(\w+)"></a>', r"(\1)=", prose)
    prose = re.sub(r"\]\([\w./]*bibliography\.ipynb#", "](#", prose)
    return re.sub(r"\[([^]]+)\]\(\.\./\w+\.md\)", r"`\1`", prose)


def as_page(app: Any, name: str, source: list[str]) -> None:
    """Leave out nbdev's directives and hidden cells, and fold imports and long code away."""
    if app.env.doc2path(name).suffix != ".ipynb":
        return
    notebook, cells = nbformat.reads(source[0], as_version=4), []
    for cell in notebook.cells:
        if cell.cell_type == "code":
            flags = DIRECTIVE.findall(cell.source)
            cell.source = DIRECTIVE.sub("", cell.source).strip()
            if "hide" in flags or not cell.source:
                continue
            if "slow" in flags:
                cell.source = f"# slow: the quick tests skip this cell\n{cell.source}"
            if cell.source.startswith("# Solution"):
                cell.metadata.pop("jupyter", None)
                cell.source = cell.source.partition("\n")[2]
                fold(cell, "the solution", "hide-cell")
            elif IMPORTS_ONLY.fullmatch(cell.source):
                if IMPORTS_ONLY.fullmatch(cells[-1].source):
                    cells[-1].source += f"\n\n{cell.source}"
                    continue
                fold(cell, "the imports")
            elif "export" in flags and cell.source.count("\n") > 60:
                names = re.findall(r"^(?:def|class) (\w+)", cell.source, re.MULTILINE)
                fold(cell, f"the code of {', '.join(names[:3])}")
        else:
            cell.source = for_the_site(cell.source)
        cells.append(cell)
    if name == "index":
        cells.append(new_markdown_cell(contents()))
    notebook.cells = cells
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    source[0] = nbformat.writes(notebook)


def without_colons(
    app: Any, what: str, name: str, obj: Any, options: Any, lines: list[str]
) -> None:
    """Napoleon takes whatever precedes a property's first colon for its type, so use a dash."""
    if what == "property" and lines:
        lines[0] = lines[0].replace(": ", " — ")


def data_options(app: Any, what: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    """Describe the data options once in the reference, and link to them elsewhere."""
    if name.endswith(".DataOptions"):
        lines += [
            "",
            "Parameters",
            "-" * 10,
            *documentation(list(fields(obj))).splitlines()[2:],
            "",
        ]
    elif "Other Parameters" in lines:
        start = lines.index("Other Parameters")
        lines[start : lines.index("", start)] = []
        lines[2:2] = [
            "It takes :ref:`the data options <data-options>` that its signature shows.",
            "",
        ]


def setup(app: Any) -> None:
    """Prepare notebooks and docstrings as Sphinx reads them."""
    app.connect("source-read", as_page)
    app.connect("autodoc-process-docstring", data_options, priority=100)
    app.connect("autodoc-process-docstring", without_colons, priority=100)
