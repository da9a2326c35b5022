"""Each of our overrides of Numba's private parts still has its effect.

If one of these fails with a new Numba, code is compiled rightly, but more slowly.
"""

import os
import subprocess
import sys

import numba
import pytest
from numba.core import caching, codegen, compiler, lowering

from cfbench import DynamicConnectivity
from cfbench.jit import linking, passes
from cfbench.jit.dispatch import new_dispatcher
from cfbench.jit.kernel import helper, kernel, new_helpers

PROGRAM = """
import sys
from cfbench.jit import linking
from cfbench.jit.compiled import Compiled, inline, native
from cfbench.jit.memory import I64, Array
from cfbench.jit.passes import Pipeline

class Sample(Compiled):
    items: Array[int]

    def inner(self, x: int) -> int:
        return self.leaf(x) + 1

    def outer(self, x: int) -> int:
        return self.inner(x) * 2

    @inline
    def leaf(self, x: int) -> int:
        return self.items[x] + x

    def first(self, x: int) -> int:
        return self.outer(x)

    def second(self, x: int) -> int:
        return -self.outer(x)

compile_extra, compiled = Pipeline.compile_extra, []
Pipeline.compile_extra = lambda self, f: (compiled.append(f.__name__), compile_extra(self, f))[1]
linking.NEVER_INLINED_LINES = linking.SEPARATE_LINES = 0
sample = Sample()
sample.items = Array(I64, 8)
print(native(getattr(sample, sys.argv[1]))(5), *compiled, "numba.np.linalg" in sys.modules)
"""


def test_a_large_method_is_compiled_once_for_all_processes(tmp_path):
    def run(entry):
        (tmp_path / "sample.py").write_text(PROGRAM)
        environment = os.environ | {"CFBENCH_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-c", "import sample", entry]
        return subprocess.check_output(command, env=environment, text=True, cwd=tmp_path).strip()

    assert run("first") == "12 first outer inner leaf True"
    assert run("second") == "-12 second True"
    for entry in (*tmp_path.rglob("inner-*"), *tmp_path.rglob("outer-*")):
        entry.unlink()
    assert run("second") == "-12 False"  # loading imports none of the compiler's large modules


@helper
def checked_half(x):
    if x < 0:
        raise ValueError("negative")
    return plain_half(x)


@helper
def plain_half(x):
    return x // 2


def test_an_exception_still_passes_through_callees():
    half = kernel(lambda x: checked_half(x) + 1)
    assert half(6) == 4
    with pytest.raises(ValueError, match="negative"):
        half(-1)


def test_numba_calls_every_override(monkeypatch):
    overrides = {
        (passes.RememberingContext, "resolve_function_type"),
        (passes.Lower, "lower_binop"),
        (passes.Lower, "lower_inst"),
        (linking.Library, "add_ir_module"),
        (linking.Library, "_optimize_functions"),
        (linking.CalleeLibrary, "finalize"),
        (linking.Library, "_optimize_final_module"),
        (linking.Library, "_verify_declare_only_symbols"),
    }
    called = set()

    def watch(owner, name):
        method = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a: (called.add((owner, name)), method(*a))[1])

    # Numba's own slow steps must not run. Before 0.62 it has no way to skip the second.
    skipped = [(lowering.Lower, "lower_binop")]
    if numba.version_info.short >= (0, 62):
        skipped.append((codegen.CPUCodeLibrary, "_optimize_final_module"))
    half = helper(lambda x: x >> 1)
    dispatcher = new_dispatcher(lambda x: half(x) + 1, new_helpers, _nrt=False)
    dispatcher._cache = caching.NullCache()
    dispatcher.targetctx.refresh()
    for override in [*overrides, *skipped]:
        watch(*override)
    assert dispatcher(6) == 4
    assert called == overrides


def test_the_passes_that_we_leave_out_still_have_those_names():
    state = compiler.StateDict(flags=compiler.Flags(), func_ir=None)
    default = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
    assert {step.name() for step, _ in default.passes} >= passes.UNUSED_PASSES


def test_a_shortcut_that_cannot_be_applied_falls_back(monkeypatch):
    monkeypatch.setattr(linking, "_Definitions", lambda module: None)
    dispatcher = new_dispatcher(lambda x: x + 1, new_helpers, _nrt=False)
    dispatcher._cache = caching.NullCache()
    assert dispatcher(6) == 7


def test_only_the_large_methods_of_a_real_backend_are_separate():
    DynamicConnectivity(2).apply([(0, 0, 1), (1, 0, 1)])
    symbols = " ".join(linking._loaded)
    assert "reconnect" in symbols and "in_range" not in symbols
