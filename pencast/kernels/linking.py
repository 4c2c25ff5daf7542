"""A Numba pipeline for helpers that leaves the expensive steps to the kernel.

Numba optimises every function together with all that it calls, and turns the lot into machine code.
A helper five calls deep would go through that six times, although only the kernel's copy ever runs.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_RELIED_ON = ("_optimize_final_module", "_finalize_final_module", "_get_module_for_linking")


class _LinkedOnly(JITCodeLibrary):
    """Code that callers link in, and that is never run where it stands."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # it keeps this copy for the callers
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # LLVM emits no code for these
        super()._finalize_final_module()


class HelperCompiler(Compiler):
    """With a Numba whose inner steps have other names, it compiles in the usual, slower way."""

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        if library is None and all(hasattr(JITCodeLibrary, step) for step in _RELIED_ON):
            library = _LinkedOnly(target.codegen(), "helper")
        super().__init__(typing, target, library, *rest)
