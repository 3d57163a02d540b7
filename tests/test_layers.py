"""Imports run one way, down the table of layers in docs/contributing.md."""

import ast
import graphlib
import re
from importlib.util import resolve_name

from helpers import ROOT

import boostpm as bp

PACKAGE = ROOT.joinpath(*bp.__path__)
SOURCES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
    for path in PACKAGE.rglob("*.py")
}


def imports_of(module):
    """Those within functions too."""
    for node in ast.walk(ast.parse(SOURCES[module].read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            for name in node.names:
                found = f"{base}.{name.name}", base, f"{base}.__init__"
                yield next((candidate for candidate in found if candidate in SOURCES), base)


def test_no_modules_import_each_other():
    graph = {module: set(imports_of(module)) for module in SOURCES}
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("boostpm.fit") < order.index("boostpm.summaries")


def test_the_documented_layers_are_the_real_ones():
    page = (ROOT / "docs" / "contributing.md").read_text("utf-8")
    table = page.partition("| in `boostpm/` |")[2].partition("\n\n")[0]
    rows = [
        re.findall(r"`([\w*/]+?)(?:/|\.py)`", line.split("|")[1]) for line in table.split("\n")[2:]
    ]
    depths = {name.replace("/", "."): depth for depth, row in enumerate(rows) for name in row}

    def depth_of(module):
        name = module.removeprefix("boostpm.")
        top = name.partition(".")[0]
        return depths.get(name, depths[top if top in depths or top.startswith("_") else "*"])

    upward = [(a, b) for a in SOURCES for b in imports_of(a) if depth_of(b) < depth_of(a)]
    assert upward == []


def test_the_paper_needs_none_of_our_additions():
    paper = [module for module in SOURCES if module.startswith("boostpm._trees")]
    folders = {imported.split(".")[1] for module in paper for imported in imports_of(module)}
    assert folders == {"_trees", "_kernels", "_common", "control"}


def test_no_private_module_lies_beside_the_public_ones():
    assert [path.name for path in PACKAGE.glob("_*.py")] == ["__init__.py"]
