"""Vectors of eight float64 for compiled loops whose steps are too short for numba to vectorise.

They live in registers, take ``+`` and ``*``, and exist only inside compiled functions.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from tempdep_cli.arrays import Floats

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


def _load(_: Any, array: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _LANES(array, types.intp), emit


def _store(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, _LANES), emit


def _repeated(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = ir.Constant(_VECTOR, None)
        for lane in range(LANES):
            lanes = builder.insert_element(lanes, arguments[0], _INDEX(lane))
        return lanes

    return _LANES(types.float64), emit


def _total(_: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        each = (builder.extract_element(arguments[0], _INDEX(lane)) for lane in range(LANES))
        return reduce(builder.fadd, each)

    return types.float64(_LANES), emit


def _lane_by_lane(instruction: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda _, builder, __, pair: instruction(builder, *pair)

    return intrinsic(typed)


def _define(symbol: Any, instruction: str) -> None:
    apply = _lane_by_lane(
        lambda builder, *pair: getattr(builder, instruction)(*pair, flags=["contract"])
    )
    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _LANES else None)


_define(operator.add, "fadd")
_define(operator.mul, "fmul")
# Arrays are flat, contiguous and float64, and no bounds are checked.
load: Callable[[Floats, int], Any] = intrinsic(_load)
store: Callable[[Floats, int, Any], None] = intrinsic(_store)
repeated: Callable[[float], Any] = intrinsic(_repeated)
total_of: Callable[[Any], float] = intrinsic(_total)
smaller: Callable[[Any, Any], Any] = _lane_by_lane(
    lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b)
)


def aligned_zeros(size: int) -> Floats:
    """Zeros that start on a cache line, so that no group of lanes straddles two."""
    spare = np.zeros(size + LANES)
    start = -spare.ctypes.data // 8 % LANES
    return spare[start : start + size]
