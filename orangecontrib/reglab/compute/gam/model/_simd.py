"""One step of the loops over rows, on four numbers at once.

Numba uses SIMD only for long loops. Its cache watches only a loop's own file, so after a change
here, change `_loops.py` too.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def add_four(_: Any, out: Any, row: Any, column: Any, multiplier: Any, four: Any) -> Any:
    """`out[row, column : column + 4] += multiplier * four`, for a tuple `four` of floats."""
    if not (out.layout == "C" and out.dtype == multiplier == four.dtype == types.float64):
        return None

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        array = context.make_array(out)(context, builder, arguments[0])
        indices = [
            context.cast(builder, arguments[1], row, types.intp),
            context.cast(builder, arguments[2], column, types.intp),
        ]
        vector = ir.VectorType(ir.DoubleType(), 4)
        first = cgutils.get_item_pointer(context, builder, out, array, indices)
        target = builder.bitcast(first, vector.as_pointer())
        multipliers = values = ir.Constant(vector, None)
        for lane in range(4):
            place = ir.IntType(32)(lane)
            value = builder.extract_value(arguments[4], lane)
            multipliers = builder.insert_element(multipliers, arguments[3], place)
            values = builder.insert_element(values, value, place)
        product = builder.fmul(multipliers, values, flags=["contract"])
        total = builder.fadd(builder.load(target, align=8), product, flags=["contract"])
        builder.store(total, target, align=8)

    return types.void(out, row, column, multiplier, four), generate
