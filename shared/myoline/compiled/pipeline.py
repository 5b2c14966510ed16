"""numba's compiler, without the steps that cost a first start much time and gain our loops nothing.

These classes override private methods of numba's, so tests/unit/compiled is the first place to look when it changes.
"""

from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typed_passes import NativeLowering

from myoline.compiled.inference import RememberingContext
from myoline.compiled.lowering import LeanLowering

# For closures, overloads, array expressions and `with`, of which a lean kernel has none.
_NEEDLESS = "InlineClosureLikes", "InlineInlinables", "InlineOverloads", "NopythonRewrites", "WithLifting"


class _Library(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """numba would optimise each function by itself, before it optimises them all together."""
        ll_module.data_layout = self._codegen._data_layout


class _LeanLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Optimise once. numba's first round serves only to drop the counting of references, and there is none."""
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = True
        passes = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes.getModulePassManager().run(self._final_module, passes)


class _HelperLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Leave optimising and machine code to each kernel that takes a copy."""
        self._shared_module = self._final_module.clone()
        for module, linkage in (
            (self._shared_module, llvm.Linkage.linkonce_odr),
            (self._final_module, llvm.Linkage.available_externally),
        ):
            for function in module.functions:
                if not function.is_declaration:
                    function.linkage = linkage


class KernelCompiler(Compiler):
    library: type[_Library] = _Library

    def define_pipelines(self) -> Any:
        if self.state.library is None:
            self.state.library = self.library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
            self.state.library.enable_object_caching()
        return super().define_pipelines()


class HelperCompiler(KernelCompiler):
    library: type[_Library] = _HelperLibrary

    def define_pipelines(self) -> Any:
        self.state.typingctx = RememberingContext(self.state.typingctx)
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (LeanLowering if step is NativeLowering else step, text)
            for step, text in pipeline.passes
            if step.__name__ not in _NEEDLESS
        ]
        pipeline.finalize()
        return [pipeline]


class LeanCompiler(HelperCompiler):
    library = _LeanLibrary

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True  # loops then need no second version for arrays that overlap
        return super().define_pipelines()
