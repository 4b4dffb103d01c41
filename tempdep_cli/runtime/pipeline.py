"""A shorter route through numba's compiler, for kernels that count no references.

numba optimises each function by itself, turns it into machine code, and then does both again in
every caller. Here a subroutine is only translated, and a kernel is optimised once with all that it
calls. This uses numba's internals, so ``compiling`` takes it only for the version that it knows.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import register_pass
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from tempdep_cli.runtime.lowering import ShortLower

# They look for ``with``, comprehensions and expressions on whole arrays, which such kernels lack.
_NEEDLESS_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    typed_passes.NopythonRewrites,
)
_PYTHON_WRAPPER_PREFIX = "_ZN7cpython"


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """A kernel's LLVM code, which is optimised only once it is complete."""

    def _optimize_functions(self, module: Any) -> None:
        """Leave the functions for later, and the wrapper that unpacks the arguments for good."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if function.name.startswith(_PYTHON_WRAPPER_PREFIX):
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")


class _SubroutineLibrary(_KernelLibrary):
    """A subroutine's LLVM code, which is only ever linked into its callers'."""

    def _optimize_final_module(self) -> None:
        """Leave that to the caller."""

    def _finalize_final_module(self) -> None:
        """Make no machine code."""
        self._finalized = True


@register_pass(mutates_CFG=True, analysis_only=False)
class _ShortLowering(typed_passes.NativeLowering):  # type: ignore[misc]
    """numba's last step, by ``ShortLower`` and into one of the libraries above."""

    _name = "tempdep_short_lowering"
    lowering_class = ShortLower

    def run_pass(self, state: Any) -> Any:
        kind = _SubroutineLibrary if state.flags.no_compile else _KernelLibrary
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().run_pass(state)


@cache
def _signature_of(function: Any, arguments: tuple[Any, ...]) -> Any:
    """The signature that numba picks for a function or an operator on these types."""
    return cpu_target.typing_context.resolve_function_type(function, arguments, {})


class _CachingTypingContext:
    """numba's typing context, which would resolve each operator anew wherever it stands."""

    def __getattr__(self, name: str) -> Any:
        return getattr(cpu_target.typing_context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        """The signature of a call, or None if it has none."""
        if keywords:
            return cpu_target.typing_context.resolve_function_type(function, arguments, keywords)
        return _signature_of(function, tuple(arguments))


class ShortPipeline(compiler.CompilerBase):  # type: ignore[misc]
    """numba's usual passes, without the needless ones and with the short lowering."""

    def define_pipelines(self) -> list[Any]:
        self.state.typingctx = _CachingTypingContext()
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [
            (_ShortLowering if step is typed_passes.NativeLowering else step, description)
            for step, description in manager.passes
            if step not in _NEEDLESS_PASSES
        ]
        manager.finalize()
        return [manager]


def register_subroutine(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Let compiled code call the function, which is translated once for each tuple of types."""

    @cache
    def translated(arguments: tuple[Any, ...]) -> Any:
        flags = cpu_target.options.parse_as_flags(compiler.Flags(), options | {"nopython": True})
        flags.no_compile = flags.no_cpython_wrapper = True
        contexts = cpu_target.typing_context, cpu_target.target_context
        return compiler.compile_extra(
            *contexts, function, arguments, None, flags, {}, pipeline_class=ShortPipeline
        )

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            # A constant argument would otherwise get a version of its own.
            return translated(tuple(map(types.unliteral, arguments))).signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = translated(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(call)
