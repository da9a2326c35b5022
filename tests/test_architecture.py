"""Imports go one way."""

import ast
import graphlib
import subprocess
import sys
from collections import Counter
from pathlib import Path

import cfbench

PACKAGE = Path(cfbench.__file__).parent

# What each part may import, beside itself.
_BASE = {"version", "errors", "paths", "units", "files", "config", "keys", "progress"}
_BASE |= {"code_digest", "host", "jit"}
ALLOWED = {
    "__init__": {"version", "errors", "library", "connectivity.operations"},
    "__main__": {"cli"},
    "cli": _BASE
    | {"read", "check", "report", "experiment", "library", "workloads", "graphs", "connectivity"},
    "report": _BASE - {"jit"}
    | {
        "experiment.records",
        "workloads.spec",
        "workloads.kinds.base",
        "workloads.kinds.churn",
        "connectivity.registry",
    },
    "check": _BASE | {"experiment", "workloads", "read", "connectivity"},
    "experiment": _BASE | {"workloads", "graphs", "connectivity"},
    "workloads": _BASE | {"graphs", "read", "connectivity.operations"},
    "library": {"errors", "jit", "graphs", "connectivity"},
    "graphs": _BASE | {"read"},
    "read": {"errors", "progress", "jit", "connectivity.operations"},
    "connectivity": {"jit", "parallel", "host"},
    "parallel": {"jit", "host"},
    "jit": {"host", "code_digest"},
    "host": set(),
    "files": {"errors", "host", "progress"},
    "config": {"errors"},
    "keys": {"config", "errors"},
    "units": {"errors"},
    "progress": set(),
    "code_digest": set(),
    "paths": set(),
    "errors": set(),
    "version": set(),
}

# The same for the folders of connectivity. Any may import the modules that lie beside them.
ALLOWED_STRUCTURES = {
    "edges": set(),
    "forest": {"edges"},
    "blocked": {"edges", "forest"},
    "batch": {"edges", "forest", "blocked"},
    "hdt": {"edges", "forest.root_walks"},
    "dtree": {"edges"},
    "auto": {"edges", "forest"},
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


def test_each_structure_imports_only_what_it_builds_on():
    inner = {m: m.split(".")[1:] for m in MODULES if m.startswith("connectivity.")}
    inner = {module: parts for module, parts in inner.items() if len(parts) > 1}
    strays = [
        (module, imported)
        for module, (folder, *_) in inner.items()
        for imported in imports(MODULES[module]) & inner.keys()
        if not {inner[imported][0], ".".join(inner[imported])}
        & (ALLOWED_STRUCTURES[folder] | {folder})
    ]
    assert strays == []


def test_no_module_imports_itself_by_way_of_others():
    graph = {module: imports(path) for module, path in MODULES.items()}
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("connectivity.edges.edge_sets") < order.index("connectivity.forest.cf")


def test_help_imports_no_large_library():
    code = "import sys, cfbench.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "numpy", "scipy", "matplotlib", "requests"} & set(loaded)


def test_no_class_name_means_two_things():
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in MODULES.values()]
    names = Counter(
        node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []
