"""Lanes read from arrays and written to them."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import alloca_once, pack_array, unpack_tuple, voidptr_t
from numba.extending import lower_builtin, type_callable

from gridsim.compiled.internals.kinds import (
    CELLS,
    FLAGS,
    I32,
    I64,
    LANES,
    VECTOR,
    Kind,
    llvm,
    lowers,
    repeated,
)
from gridsim.compiled.lanes import WIDTH

_AHEAD = 64
"""How far ahead a read asks for memory: a kernel follows more arrays at once than the processor can."""


@lowers
def cells_from(start: Any, stop: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return pack_array(builder, [values[0], builder.sub(values[1], values[0])])

    return CELLS(types.int64, types.int64), generate


def _in_use(builder: Any, cells: Any) -> Any:
    left = repeated(builder, builder.extract_value(cells, 1))
    return builder.icmp_signed("<", left.type(list(range(WIDTH))), left)


@lowers
def in_use(cells: Any) -> Any:
    return FLAGS(CELLS), lambda _context, builder, _signature, values: _in_use(builder, *values)


def _is_plain(array: Any, dtype: Any = types.float64) -> bool:
    return isinstance(array, types.Array) and (array.ndim, array.layout, array.dtype) == (1, "C", dtype)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def _access(context: Any, builder: Any, kind: Any, array: Any, cells: Any) -> tuple[Any, Any, Any]:
    """The address of the first cell, the same as that of lanes, and branches for whole lanes and a tail."""
    start, left = unpack_tuple(builder, cells, 2)
    first = builder.gep(_data(context, builder, kind, array), [start])
    branches = builder.if_else(builder.icmp_signed(">=", left, I64(WIDTH)), likely=True)
    return first, builder.bitcast(first, VECTOR.as_pointer()), branches


type_callable(operator.getitem)(lambda _: lambda a, at: LANES if at == CELLS and _is_plain(a) else None)
type_callable(operator.setitem)(
    lambda _: lambda a, at, value: types.none if at == CELLS and _is_plain(a) and a.mutable else None
)


def _prefetch(builder: Any, first: Any) -> None:
    for line in range(0, WIDTH, 8):
        address = builder.bitcast(builder.gep(first, [I64(line)]), voidptr_t)
        llvm(builder, "prefetch.p0", ir.VoidType(), address, I32(0), I32(2), I32(1))


@lowers
def prefetch(array: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        _prefetch(builder, builder.gep(_data(context, builder, array, values[0]), [values[1]]))

    return types.void(array, types.int64), generate


@lower_builtin(operator.getitem, types.Array, Kind)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    first, address, branches = _access(context, builder, signature.args[0], *values)
    lanes = alloca_once(builder, VECTOR)
    with branches as (whole, tail):
        with whole:
            builder.store(builder.load(address, align=8), lanes)
            _prefetch(builder, builder.gep(first, [I64(_AHEAD)]))
        with tail:
            rest = I32(8), _in_use(builder, values[1]), repeated(builder, builder.load(first))
            builder.store(llvm(builder, f"masked.load.v{WIDTH}f64.p0", VECTOR, address, *rest), lanes)
    return builder.load(lanes)


@lower_builtin(operator.setitem, types.Array, Kind, types.Any)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    _, address, branches = _access(context, builder, signature.args[0], *values[:2])
    lanes = context.cast(builder, values[2], signature.args[2], LANES)
    with branches as (whole, tail):
        with whole:
            builder.store(lanes, address, align=8)
        with tail:
            rest = address, I32(8), _in_use(builder, values[1])
            llvm(builder, f"masked.store.v{WIDTH}f64.p0", ir.VoidType(), lanes, *rest)
    return context.get_dummy_value()


def _addresses(context: Any, builder: Any, signature: Any, values: Any) -> Callable[[int], Any]:
    array, indices = (_data(context, builder, signature.args[at], values[at]) for at in range(2))

    def address(lane: int) -> Any:
        index = builder.load(builder.gep(indices, [builder.add(values[2], I64(lane))]))
        return builder.gep(array, [builder.zext(index, I64)])

    return address


@lowers
def gather(array: Any, indices: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, lanes = _addresses(context, builder, signature, values), VECTOR(ir.Undefined)
        for lane in range(WIDTH):
            lanes = builder.insert_element(lanes, builder.load(address(lane)), I32(lane))
        return lanes

    if _is_plain(array) and _is_plain(indices, types.int32):
        return LANES(array, indices, types.int64), generate


@lowers
def scatter(array: Any, indices: Any, start: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _addresses(context, builder, signature, values)
        for lane in reversed(range(WIDTH)):
            builder.store(builder.extract_element(values[3], I32(lane)), address(lane))

    if _is_plain(array) and _is_plain(indices, types.int32):
        return types.void(array, indices, types.int64, LANES), generate


@lowers
def transpose(source: Any, reads: Any, target: Any, writes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def addresses(array: int) -> list[Any]:
            data = _data(context, builder, signature.args[array], values[array])
            firsts = [builder.gep(data, [at]) for at in unpack_tuple(builder, values[array + 1], 4)]
            return [builder.bitcast(one, ir.VectorType(ir.DoubleType(), 4).as_pointer()) for one in firsts]

        def mixed(first: Any, second: Any, *orders: list[int]) -> list[Any]:
            return [builder.shuffle_vector(first, second, ir.VectorType(I32, 4)(order)) for order in orders]

        square = [builder.load(address, align=8) for address in addresses(0)]
        upper, lower = (mixed(*square[at : at + 2], [0, 4, 2, 6], [1, 5, 3, 7]) for at in (0, 2))
        even, odd = (mixed(*pair, [0, 1, 4, 5], [2, 3, 6, 7]) for pair in zip(upper, lower, strict=True))
        for column, address in zip((even[0], odd[0], even[1], odd[1]), addresses(2), strict=True):
            builder.store(column, address, align=8)

    if _is_plain(source) and _is_plain(target):
        four = types.UniTuple(types.int64, 4)
        return types.void(source, four, target, four), generate


@lowers
def rows(array: Any, fields: Any) -> Any:
    count = len(fields.instance_class._fields)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        made = context.make_array(array)(context, builder, values[0])
        first, length = builder.bitcast(made.data, VECTOR.as_pointer()), builder.extract_value(made.shape, 1)
        starts = [builder.gep(first, [builder.mul(length, I64(field))]) for field in range(count)]
        return pack_array(builder, starts)

    return types.NamedUniTuple(types.CPointer(LANES), count, fields.instance_class)(array, fields), generate
