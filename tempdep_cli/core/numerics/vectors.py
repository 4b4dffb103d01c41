"""A SIMD vector of eight float64 lanes, for compiled loops that numba cannot vectorise itself.

A vector has ``abs``, and ``+``, ``-`` and ``*`` with a vector or a float on the right. Arrays must
be contiguous and are indexed as if flat. Nothing here checks an index: callers pad their arrays.
The docstring of an ``@_instruction`` describes what it does when a kernel calls it.
"""

import operator
from collections.abc import Callable, Iterable
from functools import reduce, wraps
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from tempdep_cli.arrays import Floats
from tempdep_cli.runtime.compiling import subroutine

LANES = 8
if LANES != 8:
    raise ValueError("LANES must be 8: running_sums and transpose_tile are unrolled for it.")
_FLOATS = ir.VectorType(ir.DoubleType(), LANES)
_INT = ir.IntType(32)
_INTS = ir.VectorType(_INT, LANES)


class _Vector(types.Type):  # type: ignore[misc]
    """The numba type of a vector of ``LANES`` floats."""

    pass


_vector = _Vector("vector")
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def aligned_zeros(size: int) -> Floats:
    """Return zeros that start on a cache line, so that no aligned vector straddles two lines."""
    padded = np.zeros(size + LANES)
    start = -np.int64(padded.ctypes.data) // 8 % LANES
    return padded[start : start + size]


def _instruction(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator that turns an emitter of LLVM code into a numba intrinsic.

    ``result`` is its numba return type. Kernels call it without the ``builder`` argument.
    """

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            arguments = [
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Array)
                else value
                for kind, value in zip(signature.args, values, strict=True)
            ]
            value = emit(builder, *arguments)
            return context.get_dummy_value() if result is types.void else value

        @wraps(emit)
        def typed(_: Any, *kinds: Any) -> Any:
            widened = (types.intp if isinstance(kind, types.Integer) else kind for kind in kinds)
            return result(*widened), generate

        return intrinsic(typed)

    return define


def _shuffled(builder: Any, one: Any, lanes: Iterable[int], other: Any = None) -> Any:
    """Return a vector of the given lanes. Lanes from 8 on are those of ``other``, or zero."""
    return builder.shuffle_vector(one, other or one.type(None), _INTS(list(lanes)))


def _broadcast(builder: Any, value: Any) -> Any:
    """Return a scalar repeated in every lane, or a vector unchanged."""
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, _INT(0))
    return _shuffled(builder, first, [0] * LANES)


def _address(builder: Any, array: Any, at: Any) -> Any:
    """Return a vector pointer to ``array[at]``."""
    element = builder.gep(array, [at])
    return builder.bitcast(element, ir.VectorType(array.type.pointee, LANES).as_pointer())


def _loaded(builder: Any, array: Any, at: Any) -> Any:
    """Return ``array[at : at + LANES]`` as a vector of the array's element type."""
    return builder.load(_address(builder, array, at), align=1)


@_instruction(types.int64)
def alignment_offset(builder: Any, array: Any) -> Any:
    """Return the index of the first float that starts a cache line."""
    address = builder.ptrtoint(array, ir.IntType(64))
    return builder.and_(
        builder.lshr(builder.neg(address), address.type(3)), address.type(LANES - 1)
    )


@subroutine
def clear(array: Floats) -> None:
    """Set a one-dimensional array to 0. ``array[:] = 0`` takes longer to compile."""
    for at in range(len(array)):
        array[at] = 0


@_instruction(_vector)
def filled(builder: Any, value: Any) -> Any:
    """Return a vector with the value in every lane."""
    return _broadcast(builder, value)


@_instruction(_vector)
def load(builder: Any, array: Any, at: Any) -> Any:
    """Return ``array[at : at + LANES]`` as a vector."""
    return _loaded(builder, array, at)


@_instruction(_vector)
def load_repeated(builder: Any, array: Any, at: Any) -> Any:
    """Return ``array[at]`` in every lane, read from memory even if a vector holds it already.

    That is quicker than a shuffle. The address is an integer, so that LLVM does not see the vector.
    """
    address = builder.add(builder.ptrtoint(array, at.type), builder.shl(at, at.type(3)))
    return _broadcast(builder, builder.load(builder.inttoptr(address, array.type)))


@_instruction(types.void)
def store(builder: Any, array: Any, at: Any, vector: Any) -> None:
    """Write the vector to ``array[at : at + LANES]``."""
    builder.store(vector, _address(builder, array, at), align=1)


@_instruction(types.float64)
def lane(builder: Any, vector: Any, index: Any) -> Any:
    """Return the float in one lane."""
    return builder.extract_element(vector, index)


@_instruction(_vector)
def running_sums(builder: Any, vector: Any) -> Any:
    """Return the cumulative sums of the lanes."""
    for half in (1, 2, 4):
        ends = (at // half * half - 1 if at & half else LANES + at for at in range(LANES))
        vector = builder.fadd(vector, _shuffled(builder, vector, ends), flags=["nsz"])
    return vector


@_instruction(_vector)
def greater(builder: Any, one: Any, other: Any) -> Any:
    """Return the lane-wise maximum of two vectors."""
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


@_instruction(_vector)
def smaller(builder: Any, one: Any, other: Any) -> Any:
    """Return the lane-wise minimum of two vectors."""
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


@_instruction(_vector)
def where_unequal(builder: Any, one: Any, other: Any, vector: Any) -> Any:
    """Return ``vector`` in the lanes where ``one`` and ``other`` differ, and 0 elsewhere.

    They are compared as bits, since a CPU has more units for integers than for floats.
    """
    bits = (builder.bitcast(side, ir.VectorType(ir.IntType(64), LANES)) for side in (one, other))
    return builder.select(builder.icmp_unsigned("!=", *bits), vector, _FLOATS(None))


@_instruction(types.float64)
def _total(builder: Any, vector: Any) -> Any:
    """Return the sum of the lanes."""
    return reduce(builder.fadd, (builder.extract_element(vector, _INT(at)) for at in range(LANES)))


@_instruction(types.int64)
def bits_above(builder: Any, vector: Any, limit: Any) -> Any:
    """Return a bit mask in which bit i is set if lane i is above the limit."""
    flags = builder.fcmp_ordered(">", vector, _broadcast(builder, limit))
    return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), ir.IntType(64))


@_instruction(types.void)
def store_cells(
    builder: Any,
    cells: Any,
    to: Any,
    rows: Any,
    at: Any,
    least: Any,
    columns: Any,
    start: Any,
    width: Any,
) -> None:
    """Write the flat indices of eight cells of a table, as 32-bit integers.

    ``cells[to + t] = max(rows[at + t], least) * width + columns[start + t]``, for t below 8.
    """
    row = builder.zext(_loaded(builder, rows, at), _INTS)
    column = builder.zext(_loaded(builder, columns, start), _INTS)
    least, width = (_broadcast(builder, builder.trunc(part, _INT)) for part in (least, width))
    row = builder.select(builder.icmp_unsigned(">", row, least), row, least)
    builder.store(builder.add(builder.mul(row, width), column), _address(builder, cells, to), 1)


@_instruction(types.void)
def transpose_tile(
    builder: Any, source: Any, starts: Any, column: Any, target: Any, at: Any, width: Any
) -> None:
    """Copy an 8 × 8 tile from scattered rows of ``source`` to ``target``, transposed.

    ``target[at + s * width + t] = source[starts[t] + column + s]``, for s and t below 8.
    """
    starts = [builder.load(builder.gep(starts, [_INT(t)])) for t in range(LANES)]
    firsts = [builder.add(start, column) for start in starts]
    tile, half = [_loaded(builder, source, first) for first in firsts], LANES // 2
    for _ in range(3):  # zipping rows t and t + 4 three times over transposes them
        tile = [
            _shuffled(builder, one, (side + t // 2 + t % 2 * LANES for t in range(LANES)), other)
            for one, other in zip(tile[:half], tile[half:], strict=True)
            for side in (0, half)
        ]
    for row in tile:
        builder.store(row, _address(builder, target, at), align=1)
        at = builder.add(at, width)


@_instruction(types.void)
def prefetch(builder: Any, array: Any, at: Any) -> None:
    """Bring an entry into the cache. An index beyond the array does no harm."""
    address = builder.bitcast(builder.gep(array, [at]), ir.IntType(8).as_pointer())
    kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
    function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
    builder.call(function, [address, _INT(0), _INT(3), _INT(1)])  # to read, soon, as data


def _absolute(context: Any, builder: Any, signature: Any, vectors: Any) -> Any:
    """Return the lane-wise absolute value."""
    kind, name = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.fabs.v{LANES}f64"
    return builder.call(get_or_insert_function(builder.module, kind, name), vectors)


def _define_arithmetic(function: Any, name: str) -> None:
    """Define a Python operator for vectors as the LLVM instruction of this name."""

    def apply(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, other = values
        return getattr(builder, name)(vector, _broadcast(builder, other), flags=["contract"])

    type_callable(function)(lambda _: lambda a, b: _vector if a == _vector else None)
    for other in (_Vector, types.float64):
        lower_builtin(function, _Vector, other)(apply)


# Not by ``overload``, which would compile a function for each operator.
type_callable(abs)(lambda _: lambda a: _vector if a == _vector else None)
lower_builtin(abs, _Vector)(_absolute)
_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")
total_of: Callable[[Any], float] = _total
