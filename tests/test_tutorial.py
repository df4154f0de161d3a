"""The tutorial can be read in order, the guide needs only public names, and citations hold."""

import ast
import re
from itertools import groupby
from pathlib import Path

import nbformat
import pytest

NBS = Path(__file__).parents[1] / "nbs"
BIBLIOGRAPHY = NBS / "guide/bibliography.ipynb"
EVERY = [path for path in NBS.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts]
GUIDE = sorted(NBS.glob("guide/[0-9]*.ipynb"))


def cells(path, kind):
    return [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == kind]


def text(path, kind="markdown"):
    return "\n".join(cell.source for cell in cells(path, kind))


def linked(prose, path):
    return [(path.parent / to).resolve() for to in re.findall(r"\]\(([\w./]+\.ipynb)", prose)]


def reading_order():
    prose = text(NBS / "contents.ipynb").partition("## To look things up")[0]
    rows = "\n".join(line for line in prose.splitlines() if line.startswith("| **"))
    return linked(rows, NBS / "contents.ipynb")


ORDER = reading_order()


@pytest.mark.parametrize(
    "path",
    [path for path in ORDER[1:] if path.stem[0].isdigit()],
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_a_lesson_builds_only_on_earlier_ones(path):
    (line,) = re.findall(r"^\*\*Builds on:\*\*.*", text(path), re.MULTILINE)
    assumed = set(linked(line, path))
    assert assumed and assumed <= set(ORDER[: ORDER.index(path)])


def test_the_reading_order_takes_one_folder_at_a_time():
    folders = [folder for folder, _ in groupby(path.parent for path in ORDER)]
    assert len(folders) == len(set(folders))


def test_file_numbers_follow_the_reading_order():
    for folder in {path.parent for path in ORDER}:
        names = [path.name for path in ORDER if path.parent == folder and path.stem[0].isdigit()]
        assert names == sorted(names)


@pytest.mark.parametrize("path", GUIDE, ids=lambda path: path.stem)
def test_the_guide_uses_only_public_names(path):
    code = text(path, "code")
    assert re.findall(r".*\bsvar_nb\b.*", code) == ["import svar_nb as sv"]
    used = {node.attr for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Attribute)}
    assert not {name for name in used if name.startswith("_") or name == "panel"}
    if path in GUIDE[:3]:
        assert {name for name in used if name.startswith("load_")} <= {"load_macro"}


def test_citations_and_the_bibliography_agree():
    keys = re.findall(r'<a id="(\w+)">', text(BIBLIOGRAPHY))
    cited = {key for path in EVERY for key in re.findall(r"bibliography\.ipynb#(\w+)", text(path))}
    assert sorted(cited) == sorted(keys)


def test_every_exercise_has_a_folded_solution_that_checks_itself():
    with_exercises = [path for path in EVERY if "## Exercises" in text(path)]
    assert with_exercises
    for path in with_exercises:
        questions = re.findall(r"^\*\*\d\.\*\*", text(path), re.MULTILINE)
        solutions = [cell for cell in cells(path, "code") if cell.source.startswith("# Solution")]
        assert len(questions) == len(solutions) >= 2, path
        for cell in solutions:
            assert "assert" in cell.source and cell.metadata.jupyter.source_hidden, path
