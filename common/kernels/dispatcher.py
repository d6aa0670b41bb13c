"""A Numba dispatcher that compiles a tree of kernels as one unit.

Numba gives every function that it meets a Python wrapper, optimises it and generates its machine code. A
caller then links a copy of the function and repeats that work. Here a kernel that another kernel calls is
only translated to LLVM's intermediate representation. The rest is done once, for the outermost kernel.

A kernel's machine code therefore depends only on its source, and not on what was compiled or cached before.
"""

import gc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.core.targetconfig import ConfigStack


class Kernel(CPUDispatcher):
    """A kernel as Python calls it. Other kernels call one of its `_Callee` twins instead."""

    _cache: Any

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._callees: dict[bool, _Callee] = {}

    @property
    def _numba_type_(self) -> Any:
        """Return the twin that counts references only if its caller does."""
        if not ConfigStack():  # The kernel is an argument of a call from Python.
            return types.Dispatcher(self)
        counts = self.targetoptions.get("_nrt", ConfigStack().top().nrt)
        if counts not in self._callees:
            options = {"fastmath": False, **self.targetoptions, "_nrt": counts, "no_cpython_wrapper": True}
            self._callees[counts] = _Callee(self.py_func, targetoptions=options)
        return types.Dispatcher(self._callees[counts])

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock, ExitStack() as cleanup:
            if hasattr(self._cache, "release"):
                cleanup.callback(self._cache.release)
            if gc.isenabled():  # The collector would take a tenth of the time.
                gc.disable()
                cleanup.callback(gc.enable)
            return super().compile(sig)


class _Callee(CPUDispatcher):
    """A kernel as other kernels call it. It has no machine code of its own, and is not cached."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Compile one version for all integer and Boolean constants, instead of one for each."""
        constants = types.IntegerLiteral | types.BooleanLiteral
        return super().get_call_template(
            [a.literal_type if isinstance(a, constants) else a for a in args], kws
        )

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock, _without_machine_code(self.targetctx):
            return super().compile(sig)


class _LinkOnlyLibrary(JITCodeLibrary):
    """A library that is linked into its callers, and is optimised as a part of them."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


@contextmanager
def _without_machine_code(context: Any) -> Iterator[None]:
    """Create only `_LinkOnlyLibrary` objects inside the block. This includes Numba's own functions."""
    codegen = context.codegen()
    if "set_env" in vars(codegen):
        yield
        return
    rtsys.initialize(context)  # Numba's runtime needs its machine code.
    # `set_env` writes to machine code. Only `print` and object mode need it, which a callee cannot use.
    codegen._library_class, codegen.set_env = _LinkOnlyLibrary, lambda name, environment: None
    try:
        yield
    finally:
        del codegen._library_class, codegen.set_env
