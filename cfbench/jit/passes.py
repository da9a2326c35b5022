"""Numba's passes from bytecode to LLVM IR, less the work that our code does not need.

Each shortcut overrides or leaves out a private step of Numba's by its name. A Numba without that
step compiles in its plain way, and tests/jit/test_shortcuts.py says which shortcut is lost.
"""

from typing import Any

from numba import types
from numba.core import compiler, ir, lowering, typed_passes
from numba.core.compiler_machinery import register_pass

from cfbench.jit import waits
from cfbench.jit.linking import Library

# For what code without allocation cannot use: `with`, closures, array expressions, literal_unroll,
# and the `del` of a reference.
UNUSED_PASSES = {
    "with_lifting",
    "inline_closure_likes",
    "rewrite_semantic_constants",
    "make_function_op_code_to_jit_function",
    "inline_inlinables",
    "find_literally",
    "literal_unroll",
    "LiteralPropagation",
    "inline_overloads",
    "nopython_rewrites",
    "nopython_supported_feature_validation",
    "ir_legalization",
}

_signatures: dict[tuple[Any, ...], Any] = {}
_operators: dict[tuple[Any, ...], Any] = {}


def _are_integers(*kinds: Any) -> bool:
    return all(isinstance(kind, types.Integer | types.Boolean) for kind in kinds)


class RememberingContext:
    """A typing context that resolves a call once. Numba tries a dozen templates for each `+`."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, keywords: Any) -> Any:
        if keywords or not _are_integers(*args):
            return self._context.resolve_function_type(function, args, keywords)
        key = (function, *args)
        if not _signatures.get(key):
            _signatures[key] = self._context.resolve_function_type(function, args, keywords)
        return _signatures[key]


class Lower(lowering.Lower):
    def lower_binop(self, result: Any, expression: Any, operator: Any) -> Any:
        """Numba types each operator four more times, in case a constant operand has a rule."""
        signature, context = self.fndesc.calltypes[expression], self.context
        if not _are_integers(*signature.args, signature.return_type):
            return super().lower_binop(result, expression, operator)
        if (operator, signature) not in _operators:
            function = context.typing_context.resolve_value_type(operator)
            exact = function.get_call_type(context.typing_context, signature.args, {})
            _operators[operator, signature] = function, exact
        operands = [
            context.cast(self.builder, self.loadvar(operand.name), self.typeof(operand.name), kind)
            for operand, kind in zip((expression.lhs, expression.rhs), signature.args, strict=True)
        ]
        value = context.get_function(*_operators[operator, signature])(self.builder, operands)
        return context.cast(self.builder, value, signature.return_type, result)

    def lower_inst(self, statement: Any) -> None:
        """Numba turns each statement into text, for a trace that is off."""
        is_plain = isinstance(statement, ir.Assign) and not isinstance(statement.value, ir.Arg)
        if self.flags.debuginfo or not is_plain:
            return super().lower_inst(statement)
        name = statement.target.name
        self.storevar(self.lower_assign(self.typeof(name), statement), name)


@register_pass(mutates_CFG=True, analysis_only=False)
class QuickLowering(typed_passes.NativeLowering):
    _name = "cfbench_lowering"
    lowering_class = Lower


class Pipeline(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        with waits.compiling():
            return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.typingctx = RememberingContext(state.typingctx)
        if state.library is None:
            state.library = Library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.counts_references = state.flags.nrt
        (manager,) = super().define_pipelines()
        manager.passes = [
            (QuickLowering if step is typed_passes.NativeLowering else step, description)
            for step, description in manager.passes
            if state.flags.nrt or step.name() not in UNUSED_PASSES
        ]
        return [manager]
