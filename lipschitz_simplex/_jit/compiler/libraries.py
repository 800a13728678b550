"""Numba's containers for LLVM code, changed to do no work twice.

Left to itself, numba links each function with all that it calls, optimises the whole, and makes
machine code of it. So the same code is optimised again at every level of calls. Here a function is
only translated. A kernel is linked and optimised once.
"""

from typing import Any

from numba.core import codegen


class Translated(codegen.JITCodeLibrary):  # type: ignore[misc]
    """One function in LLVM's language, and a list of the libraries that it calls."""

    def finalize(self) -> None:
        self._finalized = True

    def linked(self, exported: set[str]) -> Any:
        """A module with all that it calls. Functions that are not exported may be dropped."""
        own, others = {self: None}, dict[Any, None]()
        pending = [self]
        while pending:
            for library in pending.pop()._linking_libraries:
                if not isinstance(library, Translated):
                    others[library] = None
                elif library not in own:
                    own[library] = None
                    pending.append(library)
        module = self._final_module.clone()
        for library in list(own)[1:]:
            module.link_in(library._final_module, preserve=True)
        for library in others:  # last, as LLVM takes from them only what is already called
            module.link_in(library._get_module_for_linking(), preserve=True)
        for function in module.functions:
            is_defined = not function.is_declaration and function.linkage.name == "external"
            if is_defined and function.name not in exported:
                function.linkage = "linkonce_odr"
        return module

    def optimised(self, exported: set[str]) -> Any:
        module = self.linked(exported)
        module.verify()
        passes = self.codegen._module_pass_manager()
        if isinstance(passes, tuple):  # since numba 0.62, with their builder
            passes[0].run(module, passes[1])
        else:
            passes.run(module)
        return module

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _get_module_for_linking(self) -> Any:
        """For a user's numba function that calls a kernel."""
        return self.linked(set())
