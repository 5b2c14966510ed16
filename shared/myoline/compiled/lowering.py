"""Shorter code for the commonest steps of a lean kernel, which then compiles sooner and runs faster.

numba's code for `a[i, j]` copies the array's description and allows for indices that count from the end. The optimiser
must undo the first, and the second keeps it from working on several values at once.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.np.arrayobj import load_item, store_item

from myoline.compiled.inference import RememberingContext


class _LeanLower(Lower):
    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if not (indices := self._plain_indices(value, index)):
            return super().lower_getitem(resty, expr, value, index, signature)
        kind, array, pointer = self.typeof(value.name), self.loadvar(value.name), self._pointer(value, indices)
        if len(indices) == kind.ndim:
            result = load_item(self.context, self.builder, kind, pointer)
        else:
            result = self._view(kind, array, pointer, signature.return_type)
        return self.context.cast(self.builder, result, signature.return_type, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        kind, given = self.typeof(target_var.name), self.typeof(value_var.name)
        indices = self._plain_indices(target_var, index_var)
        if not indices or len(indices) < kind.ndim or not isinstance(given, types.Number | types.Boolean):
            return super().lower_setitem(target_var, index_var, value_var, signature)
        value = self.context.cast(self.builder, self.loadvar(value_var.name), given, kind.dtype)
        return store_item(self.context, self.builder, kind, value, self._pointer(target_var, indices))

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        """numba would first look for a rule for each constant operand, and it makes a loop of `x**2`."""
        kind, power, signature = self.typeof(expr.lhs.name), expr.static_rhs, self.fndesc.calltypes[expr]
        if op is not operator.pow and all(isinstance(one, types.Number) for one in signature.args):
            typing = RememberingContext(self.context.typing_context)
            function = typing.resolve_value_type(op)
            apply = self.context.get_function(function, typing.resolve_function_type(function, signature.args, {}))
            result = apply(self.builder, tuple(map(self._cast_var, (expr.lhs, expr.rhs), signature.args)))
            return self.context.cast(self.builder, result, signature.return_type, resty)
        if op is not operator.pow or kind != types.float64 or type(power) is not int or not 2 <= power <= 4:
            return super().lower_binop(resty, expr, op)
        result = base = self.loadvar(expr.lhs.name)
        for _ in range(power - 1):
            result = self.builder.fmul(result, base)
        return self.context.cast(self.builder, result, kind, resty)

    def _plain_indices(self, array: Any, index: Any) -> list[Any]:
        """The indices, if they are whole numbers into a contiguous array. Under NUMBA_BOUNDSCHECK, numba does all."""
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        is_tuple = isinstance(index_kind, types.BaseTuple)
        kinds = list(index_kind) if is_tuple else [index_kind]
        is_plain = isinstance(kind, types.Array) and kind.layout == "C" and not self.context.enable_boundscheck
        if not is_plain or not all(isinstance(one, types.Integer) for one in kinds):
            return []
        values = (
            cgutils.unpack_tuple(self.builder, self.loadvar(index.name)) if is_tuple else [self.loadvar(index.name)]
        )
        return [self.context.cast(self.builder, *pair, types.intp) for pair in zip(values, kinds, strict=True)]

    def _pointer(self, array: Any, indices: list[Any]) -> Any:
        kind, value, builder = self.typeof(array.name), self.loadvar(array.name), self.builder
        model, offset = self.context.data_model_manager[kind], indices[0]
        for axis in range(1, kind.ndim):
            offset = builder.mul(offset, builder.extract_value(value, [model.get_field_position("shape"), axis]))
            offset = builder.add(offset, indices[axis]) if axis < len(indices) else offset
        return builder.gep(model.get(builder, value, "data"), [offset], inbounds=True)

    def _view(self, kind: Any, array: Any, pointer: Any, view_kind: Any) -> Any:
        builder, (model, view_model) = self.builder, (self.context.data_model_manager[k] for k in (kind, view_kind))
        view = view_model.set(builder, view_model.get_value_type()(None), pointer, "data")
        view = view_model.set(builder, view, model.get(builder, array, "itemsize"), "itemsize")
        count = self.context.get_constant(types.intp, 1)
        for field in "shape", "strides":
            for axis in range(view_kind.ndim):
                size = builder.extract_value(
                    array, [model.get_field_position(field), kind.ndim - view_kind.ndim + axis]
                )
                view = builder.insert_value(view, size, [view_model.get_field_position(field), axis])
                count = builder.mul(count, size) if field == "shape" else count
        return view_model.set(builder, view, count, "nitems")


@register_pass(mutates_CFG=True, analysis_only=False)
class LeanLowering(NativeLowering):
    _name = "myoline_lean_lowering"

    @property
    def lowering_class(self) -> type:
        return _LeanLower
