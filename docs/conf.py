"""Build the site from the notebooks and their stored outputs.

The index notebook's tables of links set the reading order, so that it is written down once.
"""

import os
import re
from configparser import ConfigParser
from pathlib import Path
from typing import Any

import nbformat
from nbformat.v4 import new_markdown_cell

NBS = Path(__file__).parents[1] / "nbs"
_settings = ConfigParser()
_settings.read(NBS.parent / "settings.ini", encoding="utf-8")
project = html_title = _settings["DEFAULT"]["title"]
author, release = _settings["DEFAULT"]["author"], _settings["DEFAULT"]["version"]

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["**/.ipynb_checkpoints", "**init.ipynb"]
html_theme = "sphinx_book_theme"
html_show_copyright = False
html_theme_options = {"use_download_button": False}
html_copy_source = False
myst_enable_extensions = ["dollarmath", "amsmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"
nb_code_prompt_show, nb_code_prompt_hide = "Show the imports", "Hide the imports"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
mathjax_path = os.environ.get("MATHJAX_PATH")  # a local copy, for reading offline
if mathjax_path is None:
    del mathjax_path

DIRECTIVE = re.compile(r"^# ?\| ?(\w+).*\n?", re.MULTILINE)
IMPORTS_ONLY = re.compile(r"(\s*(import .*|from \S+ import (\([^)]*\)|.*)))+")


def contents(index: Any) -> str:
    """A table of contents for each row of the index that starts with a bold title."""
    prose = "\n".join(cell.source for cell in index.cells if cell.cell_type == "markdown")
    trees = []
    for title, row in re.findall(r"^\| \*\*(.+?)\*\* \|(.*)", prose, re.MULTILINE):
        pages = "\n".join(re.findall(r"\]\(([\w/]+)\.ipynb\)", row))
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {title}\n\n{pages}\n```")
    return "\n\n".join(trees)


def as_page(app: Any, name: str, source: list[str]) -> None:
    """Leave out nbdev's directives and hidden cells, and fold the imports away."""
    notebook, cells = nbformat.reads(source[0], as_version=4), []
    for cell in notebook.cells:
        if cell.cell_type == "code":
            flags = DIRECTIVE.findall(cell.source)
            cell.source = DIRECTIVE.sub("", cell.source).strip()
            if "hide" in flags or not cell.source:
                continue
            if "slow" in flags:
                cell.source = f"# slow: the quick tests skip this cell\n{cell.source}"
            if IMPORTS_ONLY.fullmatch(cell.source):
                if cells[-1].metadata.get("tags"):
                    cells[-1].source += f"\n\n{cell.source}"
                    continue
                cell.metadata["tags"] = ["hide-input"]
        cells.append(cell)
    notebook.cells = cells + [new_markdown_cell(contents(notebook))] * (name == "index")
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    source[0] = nbformat.writes(notebook)


def setup(app: Any) -> None:
    """Prepare each notebook as Sphinx reads it."""
    app.connect("source-read", as_page)
