"""Kernels as other kernels call them. None of this changes a result: it only spares compiling."""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral

from hiv2sim.aggregate.references import Reference

# `_Unfinished` leans on Numba's private methods, so a version not yet tried goes the ordinary way.
_NEWEST_TRIED = (0, 68)


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """Code that is optimised, and made into machine code, only as part of the outermost kernel.

    Numba would do both again at every depth of the calls.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _CalleeCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        state = self.state
        # Once inlined, a reference is gone, and loops need not read its fields again and again.
        state.flags.forceinline = any(isinstance(kind, Reference) for kind in state.args)
        if numba.version_info.short <= _NEWEST_TRIED:
            state.flags.no_compile = True
            state.library = _Unfinished(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()


class Callee(CPUDispatcher):  # type: ignore[misc]
    """Compiled once for all constants, and with no way in from Python, which for our tuples of
    arrays takes longer to compile than the function itself."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        options = options | {"no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_CalleeCompiler)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template([unliteral(each) for each in args], kws)

    def add_overload(self, result: Any) -> None:
        if result.entry_point is not None:
            super().add_overload(result)
            return
        # Callers look the code up by its entry point, for which any object of its own will do.
        result = result._replace(entry_point=object())
        self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result
