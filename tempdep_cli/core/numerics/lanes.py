"""One vector instruction for compiled loops whose steps are too short for numba to vectorise."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from tempdep_cli.arrays import Floats

LANES = 8


def _emit_add_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector = ir.VectorType(ir.DoubleType(), LANES)

    def address(position: int) -> Any:
        array = context.make_array(signature.args[position])(context, builder, arguments[position])
        element = builder.gep(array.data, [arguments[position + 1]])
        return builder.bitcast(element, vector.as_pointer())

    factor = ir.Constant(vector, None)
    for lane in range(LANES):
        factor = builder.insert_element(factor, arguments[4], ir.Constant(ir.IntType(32), lane))
    target = address(0)
    step = builder.fmul(builder.load(address(2), align=8), factor, flags=["contract"])
    total = builder.fadd(builder.load(target, align=8), step, flags=["contract"])
    builder.store(total, target, align=8)
    return context.get_dummy_value()


def _type_add_lanes(_: Any, target: Any, at: Any, source: Any, start: Any, factor: Any) -> Any:
    return types.void(target, types.intp, source, types.intp, types.float64), _emit_add_lanes


# add_lanes(target, at, source, start, factor), on flat contiguous float64 arrays, is
# target[at : at + 8] += factor * source[start : start + 8].
add_lanes: Callable[[Floats, int, Floats, int, float], None] = intrinsic(_type_add_lanes)


def aligned_zeros(size: int) -> Floats:
    """Zeros that start on a cache line, so that no group of lanes straddles two."""
    spare = np.zeros(size + LANES)
    start = -spare.ctypes.data // 8 % LANES
    return spare[start : start + size]
