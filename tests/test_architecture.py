"""Imports go one way."""

import ast
import graphlib
from pathlib import Path

import cfbench

PACKAGE = Path(cfbench.__file__).parent

# What each part may import, beside itself.
_BASE = {"version", "errors", "paths", "units", "files", "config", "progress", "host", "jit"}
ALLOWED = {
    "__init__": {"version", "errors", "library"},
    "__main__": {"cli"},
    "cli": _BASE | {"report", "experiment", "workloads", "graphs", "connectivity"},
    "report": _BASE - {"jit"} | {"experiment.records", "connectivity.registry"},
    "experiment": _BASE | {"workloads", "graphs", "connectivity"},
    "workloads": _BASE | {"graphs"},
    "library": {"graphs", "connectivity"},
    "graphs": _BASE,
    "connectivity": {"jit", "host"},
    "jit": {"host"},
    "host": set(),
    "files": {"errors", "host", "progress"},
    "config": {"errors"},
    "units": {"errors"},
    "progress": set(),
    "paths": set(),
    "errors": set(),
    "version": set(),
}

MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path
    for path in PACKAGE.rglob("*.py")
}


def imports(path):
    """The modules of cfbench that a file imports, at any depth of nesting."""
    names = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"the kernel cache follows only absolute imports: {path}"
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return {n.removeprefix("cfbench.") for n in names if n.startswith("cfbench.")} & MODULES.keys()


def test_each_part_imports_only_what_lies_below_it():
    strays = [
        (module, imported)
        for module, path in MODULES.items()
        for part in [module.partition(".")[0]]
        for imported in imports(path)
        if not {imported, imported.partition(".")[0]} & (ALLOWED[part] | {part})
    ]
    assert strays == []


def test_no_module_imports_itself_by_way_of_others():
    graph = {module: imports(path) for module, path in MODULES.items()}
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("connectivity.edges.edge_sets") < order.index("connectivity.forest.cf")
