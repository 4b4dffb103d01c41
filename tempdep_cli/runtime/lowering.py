"""Short LLVM code for the indexing and the loops of kernels that count no references.

numba spells out each ``a[i]`` and each ``range`` in dozens of instructions that pass through
memory, and then spends most of its time in writing them out and optimising them away. These mean
the same in a few. Whatever is not recognised here is left to numba.
"""

import operator
from functools import reduce
from typing import Any

from numba import types
from numba.core import cgutils, ir, ir_utils
from numba.core.lowering import Lower

_ARITHMETIC = {
    *(operator.add, operator.sub, operator.mul, operator.truediv),
    *(operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge),
}


class ShortLower(Lower):  # type: ignore[misc]
    """numba's translation of a typed function to LLVM, with shorter forms for the usual cases."""

    def delvar(self, name: str) -> None:
        """Do nothing: no reference has to be released."""

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        """Return ``value[index]``: an entry or a view."""
        if not self._is_plain(value, index):
            return super().lower_getitem(resty, expr, value, index, signature)
        kind, result = self.typeof(value.name), signature.return_type
        address, shape, strides = self._locate(value, index)
        if isinstance(result, types.Array):
            found = self._struct(
                result,
                nitems=reduce(self.builder.mul, shape),
                itemsize=self._field(value, "itemsize"),
                data=address,
                shape=cgutils.pack_array(self.builder, shape),
                strides=cgutils.pack_array(self.builder, strides),
            )
        else:
            found = self.context.unpack_value(self.builder, kind.dtype, address)
        return self.context.cast(self.builder, found, result, resty)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        """Do ``target[index] = value``."""
        kind, parts = self.typeof(target.name), _parts(self.typeof(index.name))
        is_entry = self._is_plain(target, index) and len(parts) == kind.ndim
        if not is_entry or types.slice2_type in parts:
            return super().lower_setitem(target, index, value, signature)
        entry = self._cast_var(value, kind.dtype)
        return self.context.pack_value(
            self.builder, kind.dtype, entry, self._locate(target, index)[0]
        )

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        """Return the value of an expression."""
        if expr.op in ("pair_first", "pair_second"):
            pair = self.loadvar(expr.value.name)
            return self.builder.extract_value(pair, int(expr.op == "pair_second"))
        if expr.op == "iternext" and self.typeof(expr.value.name) == types.range_iter64_type:
            return self._next_of_range(resty, expr.value)
        if expr.op == "getiter" and resty == types.range_iter64_type:
            source = ir_utils.guard(ir_utils.get_definition, self.func_ir, expr.value)
            if self._calls(source, range) and len(source.args) < 3:
                return self._unit_range_iterator(expr.value)
        if self._calls(expr, range) and resty == types.range_state64_type and len(expr.args) < 3:
            bounds = [self._cast_var(bound, types.int64) for bound in expr.args]
            start, stop = [bounds[0].type(0), *bounds][-2:]
            return self._struct(resty, start=start, stop=stop, step=stop.type(1))
        if self._calls(expr, len) and self._is_array(expr.args[0]):
            return self._field(expr.args[0], "shape", 0)
        if expr.op == "getattr" and expr.attr == "shape" and self._is_array(expr.value):
            return self._field(expr.value, "shape")
        return super().lower_expr(resty, expr)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        """Return the value of an operator on two operands."""
        signature, sides = self.fndesc.calltypes[expr], (expr.lhs, expr.rhs)
        kinds = tuple(self.typeof(side.name) for side in sides)
        if op is operator.pow and kinds == (types.float64, types.literal(2)):
            value = self.builder.fmul(*[self.loadvar(expr.lhs.name)] * 2)
        elif op in _ARITHMETIC and all(isinstance(kind, types.Number) for kind in kinds):
            # numba would resolve the signature again, and once more for each constant.
            operands = list(map(self._cast_var, sides, signature.args))
            value = self.context.get_function(op, signature)(self.builder, operands)
        else:
            return super().lower_binop(resty, expr, op)
        return self.context.cast(self.builder, value, signature.return_type, resty)

    def _calls(self, expr: Any, function: Any) -> bool:
        """Whether the expression is a call of this built-in function, with plain arguments."""
        if not isinstance(expr, ir.Expr) or expr.op != "call" or expr.vararg:
            return False
        return getattr(self.typeof(expr.func.name), "typing_key", None) is function

    def _is_array(self, variable: Any) -> bool:
        """Whether the variable is an array with at least one axis."""
        kind = self.typeof(variable.name)
        return isinstance(kind, types.Array) and kind.ndim > 0

    def _is_plain(self, array: Any, index: Any) -> bool:
        """Whether this is an array of numbers, indexed by integers and slices without a step."""
        kind = self.typeof(array.name)
        return (
            self._is_array(array)
            and isinstance(kind.dtype, types.Number | types.Boolean)
            and kind.aligned
            and all(
                isinstance(part, types.Integer) or part == types.slice2_type
                for part in _parts(self.typeof(index.name))
            )
        )

    def _locate(self, array: Any, index: Any) -> tuple[Any, list[Any], list[Any]]:
        """Return the address at which ``array[index]`` starts, its shape and its strides."""
        builder, kind, index_kind = self.builder, self.typeof(array.name), self.typeof(index.name)
        whole = self.loadvar(index.name)
        is_tuple = isinstance(index_kind, types.BaseTuple)
        parts = cgutils.unpack_tuple(builder, whole, len(index_kind)) if is_tuple else [whole]
        sizes = [self._field(array, "shape", axis) for axis in range(kind.ndim)]
        starts, kept = [], dict(enumerate(sizes))
        for axis, (part, part_kind) in enumerate(zip(parts, _parts(index_kind), strict=True)):
            if isinstance(part_kind, types.Integer):
                start = self.context.cast(builder, part, part_kind, types.intp)
                start = self._wrapped(start, sizes[axis]) if part_kind.signed else start
                del kept[axis]
            else:
                ends = (builder.extract_value(part, end) for end in range(2))
                start, stop = (self._slice_bound(end, sizes[axis]) for end in ends)
                kept[axis] = self._at_least_zero(builder.sub(stop, start))
            starts.append(start)
        data = self._field(array, "data")
        if kind.layout == "C":
            # Sums of products, as numba's are, so that LLVM vectorises the same loops.
            terms = (reduce(builder.mul, sizes[axis + 1 :], at) for axis, at in enumerate(starts))
            address = builder.gep(data, [reduce(builder.add, terms)])
        else:
            terms = (
                builder.mul(self._field(array, "strides", axis), at)
                for axis, at in enumerate(starts)
            )
            address = cgutils.pointer_add(builder, data, reduce(builder.add, terms))
        return address, list(kept.values()), [self._field(array, "strides", axis) for axis in kept]

    def _wrapped(self, index: Any, size: Any) -> Any:
        """Return the index, counted from the end if it is negative."""
        is_negative = self.builder.icmp_signed("<", index, index.type(0))
        return self.builder.select(is_negative, self.builder.add(index, size), index)

    def _slice_bound(self, given: Any, size: Any) -> Any:
        """Return a slice's start or stop as a position from 0 to ``size``."""
        bound = self._wrapped(given, size)
        is_beyond = self.builder.icmp_signed(">", bound, size)
        return self._at_least_zero(self.builder.select(is_beyond, size, bound))

    def _at_least_zero(self, value: Any) -> Any:
        """Return the greater of the value and 0."""
        zero = value.type(0)
        return self.builder.select(self.builder.icmp_signed("<", value, zero), zero, value)

    def _unit_range_iterator(self, state: Any) -> Any:
        """Return numba's iterator over a range whose step is 1."""
        builder, start, stop = self.builder, self._field(state, "start"), self._field(state, "stop")
        current, count = (cgutils.alloca_once(builder, start.type) for _ in range(2))
        builder.store(start, current)
        builder.store(self._at_least_zero(builder.sub(stop, start)), count)
        fields = {"iter": current, "stop": stop, "step": start.type(1), "count": count}
        return self._struct(types.range_iter64_type, **fields)

    def _next_of_range(self, pair: Any, iterator: Any) -> Any:
        """Return a range's next value and whether there was one, and advance it."""
        builder = self.builder
        current, step, count = (self._field(iterator, name) for name in ("iter", "step", "count"))
        value, left = builder.load(current), builder.load(count)
        is_valid = builder.icmp_signed(">", left, left.type(0))
        builder.store(builder.sub(left, left.type(1), flags=["nsw"]), count)
        # Without "nsw" LLVM cannot tell that an index stays positive, and vectorises less well.
        builder.store(builder.add(value, step, flags=["nsw"]), current)
        return self._struct(pair, first=value, second=is_valid)

    def _field(self, variable: Any, name: str, *within: int) -> Any:
        """Return a field of a variable that numba holds as a structure, or an item of the field."""
        model = self.context.data_model_manager[self.typeof(variable.name)]
        path = [model.get_field_position(name), *within]
        return self.builder.extract_value(self.loadvar(variable.name), path)

    def _struct(self, kind: Any, **fields: Any) -> Any:
        """Return a structure of this numba type, with these fields and zeros in the others."""
        model = self.context.data_model_manager[kind]
        struct = model.get_value_type()(None)
        for name, value in fields.items():
            struct = self.builder.insert_value(struct, value, model.get_field_position(name))
        return struct


def _parts(index: Any) -> tuple[Any, ...]:
    """The numba types of an index, one for each axis that it names."""
    return tuple(index) if isinstance(index, types.BaseTuple) else (index,)
