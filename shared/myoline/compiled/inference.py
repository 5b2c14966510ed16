"""Quicker inference of types for lean kernels."""

import math
import operator
from typing import Any

from numba import types
from numba.extending import intrinsic

_PLAIN = {*filter(callable, vars(operator).values()), *filter(callable, vars(math).values()), "getiter", "iternext"}
_signatures: dict[Any, Any] = {}


class RememberingContext:
    """Stands in for numba's typing context, which tries every rule that it has for each `+` and `[]`, on each pass."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_value_type(self, value: Any) -> Any:
        """numba would compile `min` and `max` as functions, once for each pair of types."""
        return self._context.resolve_value_type(_min if value is min else _max if value is max else value)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or getattr(function, "typing_key", function) not in _PLAIN:
            return self._context.resolve_function_type(function, arguments, keywords)
        key = function, *arguments
        if key not in _signatures:
            _signatures[key] = self._context.resolve_function_type(function, arguments, keywords)
        return _signatures[key]


def _extreme(typing: Any, first: Any, second: Any, beats: str) -> Any:
    """As in Python, the result is the first unless the second beats it."""
    kind = typing.unify_types(types.unliteral(first), types.unliteral(second))
    if kind not in (types.float32, types.float64, types.int32, types.int64):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        compare = builder.fcmp_ordered if isinstance(kind, types.Float) else builder.icmp_signed
        return builder.select(compare(beats, values[1], values[0]), values[1], values[0])

    return kind(kind, kind), generate


@intrinsic
def _min(typing: Any, first: Any, second: Any) -> Any:
    return _extreme(typing, first, second, "<")


@intrinsic
def _max(typing: Any, first: Any, second: Any) -> Any:
    return _extreme(typing, first, second, ">")
