"""Optimises a kernel and all that it calls once, as one program.

Numba optimises each function and turns it into machine code, then does both again within each of
its callers. For kernels that nest six deep, that is most of the time to compile. Here a callee
stays LLVM code until it is linked into the kernel that Python called.

That rests on Numba's internals, so a later Numba than was tested goes its own, slower way.
"""

from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite.binding import Linkage, parse_assembly
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_LAST_TESTED = (0, 68)


class _CalleeCode(JITCodeLibrary):
    """Is linked into its callers, and never run by itself."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _EntryCode(JITCodeLibrary):
    small = False

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.is_declaration:
                continue
            # LLVM drops the unused arguments of a function that only this program can call.
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
            if self.small and _marks_functions():
                function.add_function_attribute("optsize")
        super()._optimize_final_module()


@cache
def _marks_functions() -> bool:
    """llvmlite 0.43 puts a function's attribute on its result instead, and LLVM then aborts."""
    module = parse_assembly("define i32 @probe() { ret i32 0 }")
    module.get_function("probe").add_function_attribute("optsize")
    return "optsize i32" not in str(module)


def entry_options(small: bool) -> dict[str, Any]:
    class Pipeline(Compiler):
        """Runs under Numba's global lock, so all that is compiled meanwhile is a callee."""

        def compile_extra(self, function: Callable[..., Any]) -> Any:
            codegen = self.state.targetctx.codegen()
            self.state.library = code = _EntryCode(codegen, function.__qualname__)
            code.small = small
            code.enable_object_caching()
            usual, codegen._library_class = codegen._library_class, _CalleeCode
            try:
                return super().compile_extra(function)
            finally:
                codegen._library_class = usual

    tested = numba.version_info.short <= _LAST_TESTED
    return {"no_cfunc_wrapper": True, **({"pipeline_class": Pipeline} if tested else {})}


def callee_of(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """The type by which a kernel knows another. It keeps its dispatcher alive."""
    options = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True, **options}
    dispatcher = numba.njit(function, **options)
    known_as: Any = numba.types.Dispatcher(dispatcher)
    known_as.owned = dispatcher
    return known_as
