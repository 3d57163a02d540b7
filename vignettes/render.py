"""Runs the vignettes that are named, and writes each as a Markdown page with its figures."""

import os
import sys
from pathlib import Path

import jupytext
from nbconvert import MarkdownExporter
from nbconvert.preprocessors import CoalesceStreamsPreprocessor, ExecutePreprocessor

PAGES = Path(__file__).parent.parent / "docs" / "vignettes"


def render(script: Path) -> None:
    notebook = jupytext.read(script)
    runner = ExecutePreprocessor(timeout=None, kernel_name="python3")
    runner.preprocess(notebook, {"metadata": {"path": script.parent}})
    for cell in notebook.cells:
        if cell.cell_type == "code":  # progress bars
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    CoalesceStreamsPreprocessor().preprocess(notebook, {})
    names = {"unique_key": script.stem, "output_files_dir": "figures"}
    page, resources = MarkdownExporter().from_notebook_node(notebook, names)

    (PAGES / "figures").mkdir(parents=True, exist_ok=True)
    for stale in (PAGES / "figures").glob(f"{script.stem}_*"):
        stale.unlink()
    for name, picture in resources["outputs"].items():
        (PAGES / name).write_bytes(picture)
    source = f"[vignettes/{script.name}](../../vignettes/{script.name})"
    (PAGES / f"{script.stem}.md").write_text(
        f"{page.strip()}\n\nRendered from {source}.\n", "utf-8"
    )


if __name__ == "__main__":
    os.environ.pop("MPLBACKEND", None)  # the kernel's own backend is what captures figures
    for argument in sys.argv[1:]:
        print(argument, flush=True)
        render(Path(argument))
