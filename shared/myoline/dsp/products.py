"""A vector times a matrix, inside a kernel.

BLAS rounds a row differently with the number of rows beside it, and a stream's output may not depend on its chunks.
A plain loop is several times slower than this, since the compiler does not keep its sums in registers.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from myoline.signals import Signal

LANES = 32
"""Columns that are summed at once: enough to keep a processor's multipliers busy."""


def padded(table: Signal) -> Signal:
    """A copy with columns of 0 added, up to a multiple of `LANES`."""
    wide = np.zeros((*table.shape[:-1], -(-table.shape[-1] // LANES) * LANES))
    wide[..., : table.shape[-1]] = table
    return wide


@intrinsic
def weigh_rows(_typing: Any, weights: Any, table: Any, out: Any) -> Any:
    """`out[:] = weights[: len(table)] @ table`, for a `padded` table and an `out` that is at least as wide."""
    if not all(array.layout == "C" for array in (weights, table, out)) or {table.dtype, out.dtype} != {types.float64}:
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector, matrix, result = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        height, width = cgutils.unpack_tuple(builder, matrix.shape)
        lanes = ir.VectorType(ir.DoubleType(), LANES)
        first_lane = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
        sums = cgutils.alloca_once(builder, lanes)

        def block(array: Any, at: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [at]), lanes.as_pointer())

        with cgutils.for_range_slice(builder, width.type(0), width, width.type(LANES)) as (column, _):
            builder.store(lanes(None), sums)
            with cgutils.for_range(builder, height) as row:
                weight = builder.load(builder.gep(vector.data, [row.index]))
                weight = context.cast(builder, weight, weights.dtype, types.float64)
                spread = builder.insert_element(lanes(None), weight, ir.IntType(32)(0))
                values = builder.load(block(matrix, builder.add(builder.mul(row.index, width), column)), align=8)
                product = builder.fmul(builder.shuffle_vector(spread, spread, first_lane), values)
                builder.store(builder.fadd(builder.load(sums), product), sums)
            builder.store(builder.load(sums), block(result, column), align=8)

    return types.void(weights, table, out), generate
