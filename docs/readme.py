"""Write README.md and its figure from nbs/index.ipynb.

`--check` only compares, and `--print NOTEBOOK` shows the text that a notebook's cells gave.
"""

import base64
import re
import sys
from pathlib import Path

import nbformat

ROOT = Path(__file__).parents[1]
FIGURE = "docs/readme.png"


def text_of(output: nbformat.NotebookNode) -> str:
    """An output as plain text; nothing for a figure."""
    data = output.get("data", {})
    return "" if "image/png" in data else output.get("text", data.get("text/plain", "")).rstrip()


def generated() -> dict[str, bytes]:
    """The files that the index notebook gives, by path."""
    files, parts = {}, []
    for cell in nbformat.read(ROOT / "nbs/index.ipynb", as_version=4).cells:
        if cell.cell_type == "markdown":
            parts.append(
                re.sub(r"\]\(([\w/]+\.ipynb)", r"](nbs/\1", cell.source).replace("](../", "](")
            )
        elif not re.match(r"# ?\| ?hide", cell.source):
            parts.append(f"```python\n{cell.source}\n```")
            for output in cell.outputs:
                if picture := output.get("data", {}).get("image/png"):
                    files[FIGURE] = base64.b64decode(picture)
                    parts.append(f"![The figure that this code draws]({FIGURE})")
                else:
                    parts.append(f"```text\n{text_of(output)}\n```")
    parts.append("<!-- Generated from nbs/index.ipynb by `make readme`. -->\n")
    return files | {"README.md": "\n\n".join(parts).encode()}


def main(args: list[str]) -> None:
    """Write, check or print."""
    if args[:1] == ["--print"]:
        for cell in nbformat.read(args[1], as_version=4).cells:
            for text in filter(None, map(text_of, cell.get("outputs", []))):
                print(text, end="\n\n")
        return
    for name, content in generated().items():
        if args != ["--check"]:
            (ROOT / name).write_bytes(content)
        elif (ROOT / name).read_bytes() != content:
            sys.exit(f"{name} is out of date: run `make readme`")


if __name__ == "__main__":
    main(sys.argv[1:])
