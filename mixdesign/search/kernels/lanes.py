"""A vectorised weighted sum of a matrix's rows, sixteen columns at a time.

The compiler's own loops store every partial sum, and on rows of a few dozen numbers take ten times as long.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16


@intrinsic
def sum_rows(
    typing_context: Any, matrix: Any, rows: Any, factors: Any, slot: Any, count: Any, out: Any, into: Any, column: Any
) -> Any:
    """out[into, c] = sum of factors[slot, k] * matrix[rows[slot, k], c] for k < count, and LANES c from `column`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), LANES)

        names = "matrix", "rows", "factors", "slot", "count", "out", "into", "column"
        values = dict(zip(names, arguments, strict=True))
        types = dict(zip(names, signature.args, strict=True))

        def index(name: str) -> Any:
            return context.cast(builder, values[name], types[name], numba.intp)

        def pointer(name: str, *indices: Any) -> Any:
            array = context.make_array(types[name])(context, builder, values[name])
            return cgutils.get_item_pointer(context, builder, types[name], array, indices)

        total = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, index("count")) as loop:
            row = builder.load(pointer("rows", index("slot"), loop.index))
            row = context.cast(builder, row, rows.dtype, numba.intp)
            factor = builder.load(pointer("factors", index("slot"), loop.index))
            factor = builder.insert_element(vector(None), factor, cgutils.int32_t(0))
            in_every_lane = builder.shuffle_vector(factor, factor, ir.VectorType(cgutils.int32_t, LANES)(None))
            source = builder.bitcast(pointer("matrix", row, index("column")), vector.as_pointer())
            product = builder.fmul(in_every_lane, builder.load(source, align=8), flags=["contract"])
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        result = builder.load(total)
        target = builder.bitcast(pointer("out", index("into"), index("column")), vector.as_pointer())
        builder.store(result, target, align=8)
        return context.get_dummy_value()

    return numba.void(matrix, rows, factors, slot, count, out, into, column), generate
