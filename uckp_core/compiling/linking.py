"""How compiled functions are put together, so that each is optimised and made into machine code only once.

numba would do both again at each level of calls. Here a part is left as it is until a kernel takes it in, and
one kernel calls another's machine code.
"""

from typing import Any, NamedTuple

import llvmlite.binding as llvm
from llvmlite.binding import Linkage
from numba.core.cgutils import normalize_ir_text
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompilerBase


class Callee(NamedTuple):
    """A kernel that must be loaded before its caller, and the symbol by which that one calls it."""

    kernel: object
    signature: Any
    symbol: str


callees: dict[JITCodeLibrary, Callee] = {}
"""The libraries of the kernels that a later process can find again."""


class _Part(JITCodeLibrary):
    """Code that only runs inside a kernel."""

    @property
    def codegen(self) -> Any:
        return self  # numba asks for it only to call `set_env`.

    def set_env(self, *_: Any) -> None:
        """Do nothing: a part has no machine code of its own, and touches no Python object."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr
        self._finalized = True

    def get_pointer_to_function(self, _: str) -> int:
        self._ensure_finalized()
        return 0

    def _get_module_for_linking(self) -> Any:
        """Return the part with all that it calls, for a function of numba's that takes it as an argument."""
        whole = self._final_module.clone()
        for library in _reached(self._linking_libraries):
            whole.link_in(_own_code(library), preserve=True)
        return whole


class _Whole(JITCodeLibrary):
    """A kernel with its parts."""

    calls: tuple[Callee, ...] = ()
    _wrapper = None

    def add_ir_module(self, module: Any) -> None:
        if module.name == "wrapper":  # It only unpacks Python's arguments, so it is not worth optimising.
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
            self._wrapper = llvm.parse_assembly(normalize_ir_text(str(module)))
        else:
            super().add_ir_module(module)

    def finalize(self) -> None:
        self._codegen._check_llvm_bugs()
        reached = _reached(self._linking_libraries)
        self.calls = tuple(callees[library] for library in reached if library in callees)
        taken_in = [library for library in reached if library not in callees]
        self._take_in(taken_in)
        self._optimize_final_module()
        if self._wrapper is not None:
            self._final_module.link_in(self._wrapper)
            self._take_in([library for library in taken_in if not isinstance(library, _Part)])
        # Otherwise a part's first copy in a process serves all kernels, even if it is for another kind of
        # CPU, on which blocks are passed in other registers.
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        self._final_module.verify()
        self._finalize_final_module()

    def _take_in(self, libraries: list[Any]) -> None:
        for library in libraries:
            self._reload_init.update(library._reload_init)
            self._final_module.link_in(_own_code(library), preserve=True)
            self.calls += getattr(library, "calls", ())


def _own_code(library: Any) -> Any:
    return library._final_module if isinstance(library, _Part) else library._get_module_for_linking()


def _reached(libraries: list[Any]) -> list[Any]:
    """Return the libraries and those that the parts among them call, each once and after all its callers.

    The linker drops a function that nothing has called so far.
    """
    finished: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in finished:
            for called in library._linking_libraries if isinstance(library, _Part) else ():
                visit(called)
            finished[library] = None

    for library in libraries:
        visit(library)
    return list(reversed(finished))


def compile_as_part(compiler: Any, function: Any) -> Any:
    """Compile a function that only compiled code calls."""
    compiler.state.library = _Part(compiler.state.targetctx.codegen(), function.__qualname__)
    return CompilerBase.compile_extra(compiler, function)


class PartCompiler(Compiler):
    """numba's compiler, for a helper or a routine."""

    compile_extra = compile_as_part


class KernelCompiler(Compiler):
    """numba's compiler, for a kernel."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return CompilerBase.compile_extra(self, function)
