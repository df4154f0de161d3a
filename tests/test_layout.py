"""Imports point one way, folders are small, and lessons come in short cells."""

import ast
import re
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path
from statistics import median

import nbformat
import pytest

ROOT = Path(__file__).parents[1]
LAYERS = [  # from the bottom up, as in CONTRIBUTING.md
    *("runtime", "core", "data", "files", "datasets", "spectral", "analysis", "forecast"),
    *("model", "estimate", "evaluate", "structural", "groups", "loading"),
    *("plot", "report", "command", "cli"),
]
MODULES = sorted(p.relative_to(ROOT) for p in ROOT.glob("svar_nb/**/*.py") if p.stem != "_modidx")


def imported(source, package, with_names=False):
    """Every module of svar_nb that `source` imports, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name.startswith("svar_nb"))
        elif isinstance(node, ast.ImportFrom):
            name = resolve_name("." * node.level + (node.module or ""), package)
            if name.startswith("svar_nb"):
                yield name
                yield from (f"{name}.{alias.name}" for alias in node.names if with_names)


def upward_imports(source, module):
    """Those that point up the layers. The top package stands just below the command."""
    height = {f"svar_nb.{name}": i for i, name in enumerate(LAYERS)} | {"svar_nb": len(LAYERS) - 1}
    own = height[".".join(module.with_suffix("").parts[:2])]
    names = imported(source, ".".join(module.parent.parts))
    return [name for name in names if height[".".join(name.split(".")[:2])] > own]


def test_imports_point_down():
    inner = [module for module in MODULES if module != Path("svar_nb/__init__.py")]
    found = {str(m): upward_imports((ROOT / m).read_text(encoding="utf-8"), m) for m in inner}
    assert len(found) > 50 and not {module: names for module, names in found.items() if names}


@pytest.mark.parametrize(
    "line",
    [
        "import svar_nb as sv",
        "from .. import fit",
        "from ..estimate.lasso import fit_lasso",
        "def late():\n    from svar_nb.plot.canvas import BLUE",
    ],
)
def test_an_upward_import_is_seen(line):
    assert upward_imports(line, Path("svar_nb/model/result.py"))


def import_graph(sources):
    """For each module, the others that importing it runs, given the sources by dotted file name."""
    graph = {}
    for name, source in sources.items():
        package, paths = name.rpartition(".")[0], set()
        for home in imported(source, package, with_names=True):
            while home and not f"{package}.".startswith(f"{home}."):  # those above are running
                paths |= {home, f"{home}.__init__"}
                home = home.rpartition(".")[0]
        graph[name] = paths & sources.keys()
    return graph


def test_no_imports_form_a_circle():
    sources = {".".join(m.with_suffix("").parts): (ROOT / m).read_text("utf-8") for m in MODULES}
    graph = import_graph(sources)
    assert "svar_nb.estimate.filling" in graph["svar_nb.estimate.preparing"]
    TopologicalSorter(graph).prepare()


@pytest.mark.parametrize(
    "sources",
    [
        {"a.x": "from .y import f", "a.y": "def late():\n    from svar_nb.a import x"},
        {
            "a.x": "from ..b.y import f",
            "b.__init__": "from .z import g",
            "b.z": "from ..a.x import h",
        },
    ],
)
def test_a_circle_is_seen(sources):
    with pytest.raises(CycleError):
        TopologicalSorter(import_graph({f"svar_nb.{n}": s for n, s in sources.items()})).prepare()


def test_no_folder_has_over_twenty_modules():
    sizes = Counter(module.parent for module in MODULES if module.stem != "__init__")
    assert max(sizes.values()) <= 20, sizes.most_common(1)


def exported_cells(path):
    cells = nbformat.read(path, as_version=4).cells
    return [cell.source for cell in cells if re.match(r"# ?\| ?export", cell.source)]


def test_machinery_and_lessons_are_told_apart_by_place_and_by_name():
    for module in MODULES:
        if header := re.search(r"File to edit: (\S+)", (ROOT / module).read_text(encoding="utf-8")):
            hidden = module.stem.startswith("_") and module.stem != "__init__"
            assert hidden == ("/machinery/" in header[1]), module


def code_lines(source):
    """The length of a cell that defines something, without its directive and its docstrings."""
    kinds = ast.FunctionDef, ast.ClassDef
    definitions = [node for node in ast.walk(ast.parse(source)) if isinstance(node, kinds)]
    docstrings = [node.body[0] for node in definitions if ast.get_docstring(node)]
    lines = source.count("\n") - sum(node.end_lineno - node.lineno + 1 for node in docstrings)
    return lines if definitions else None


@pytest.mark.parametrize(
    "folder", ["core", "data", "spectral", "analysis", "forecast", "estimate", "model", "groups"]
)
def test_lessons_come_in_short_cells(folder):
    lessons = (ROOT / "nbs" / folder).rglob("[0-9]*.ipynb")
    cells = [cell for path in lessons for cell in exported_cells(path)]
    assert median(filter(None, map(code_lines, cells))) <= 20
