"""Lanes: the values of `WIDTH` cells as one number of a kernel, which stays in the processor's registers.

A loop over cells sends each intermediate result to memory and back. With lanes, a kernel reads like one for
a single cell. They take `+ - * /`, `< > >= !=`, `abs`, `min`, `max` and `math.sqrt`, and mix with floats.
Comparisons give flags, for `&`, `where` and `any_lane`. With `cells = cells_from(start, stop)`,
`values[cells]` reads or writes a contiguous array as a slice would. No bound is checked.
"""

import math
import operator
import threading
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

WIDTH = 16

Lanes: TypeAlias = Any
Cells: TypeAlias = Any
Rows: TypeAlias = Any
"""Lanes in a work array, by row. See `rows`."""

_AHEAD = 64
"""How far ahead a read asks for memory: a kernel follows more arrays at once than the processor can."""

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_FLOATS, _FLAGS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(1), WIDTH)


class _Kind(types.Type):
    def can_convert_from(self, _context: Any, other: Any) -> Any:
        return Conversion.safe if self.name == "lanes" and other in types.number_domain else None


_lanes, _flags, _cells = _Kind("lanes"), _Kind("lane_flags"), _Kind("lane_cells")


@register_model(_Kind)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        held = {_lanes: _FLOATS, _flags: _FLAGS, _cells: ir.ArrayType(_I64, 2)}
        super().__init__(manager, kind, held[kind])


def _repeated(builder: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    first = builder.insert_element(empty, value, _I32(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_I32, WIDTH)(None))


@lower_cast(types.Number, _Kind)
def _from_number(context: Any, builder: Any, source: Any, _target: Any, value: Any) -> Any:
    return _repeated(builder, context.cast(builder, value, source, types.float64))


def _llvm(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(returns, [one.type for one in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), arguments)


def _suffix(value: Any) -> str:
    return f"v{WIDTH}f64" if value.type == _FLOATS else "f64"


def _define(function: Any, takes: Sequence[Any], gives: Any, generate: Callable[..., Any]) -> None:
    """Let an operator take lanes, with a number in place of either of two."""

    def typer(*kinds: Any) -> Any:
        fits = (one == takes[0] or (takes[0] == _lanes and isinstance(one, types.Number)) for one in kinds)
        return gives if takes[0] in kinds and all(fits) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return generate(builder, *(context.cast(builder, value, kind, takes[0]) for value, kind in pairs))

    binary = len(takes) == 2
    type_callable(function)(lambda _: (lambda a, b: typer(a, b)) if binary else lambda a: typer(a))
    for kinds in [(_Kind, _Kind), (_Kind, types.Number), (types.Number, _Kind)] if binary else [(_Kind,)]:
        lower_builtin(function, *kinds)(lower)


def _pick(sign: str, builder: Any, first: Any, second: Any) -> Any:
    """As with Python's `min` and `max`, a NaN is passed on only if it comes first."""
    return builder.select(builder.fcmp_ordered(sign, second, first), second, first)


def _define_operators() -> None:
    one, two = [_lanes], [_lanes, _lanes]
    for name, code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            _define(function, two, _lanes, getattr(ir.IRBuilder, code))
    for function, sign in {operator.lt: "<", operator.gt: ">", operator.ge: ">="}.items():
        _define(function, two, _flags, lambda builder, a, b, sign=sign: builder.fcmp_ordered(sign, a, b))
    _define(min, two, _lanes, partial(_pick, "<"))
    _define(max, two, _lanes, partial(_pick, ">"))
    for single, name in ((abs, "fabs"), (math.sqrt, "sqrt")):
        _define(single, one, _lanes, lambda to, a, name=name: _llvm(to, f"{name}.{_suffix(a)}", _FLOATS, a))
    _define(operator.ne, two, _flags, lambda builder, a, b: builder.fcmp_unordered("!=", a, b))
    _define(operator.neg, one, _lanes, ir.IRBuilder.fneg)
    _define(operator.and_, [_flags, _flags], _flags, ir.IRBuilder.and_)


_define_operators()


def _function(typing: Callable[..., Any]) -> Any:
    """A function for kernels, from one that gives its signature and what generates its code."""
    return intrinsic(typing)


@_function
def filled(_: Any, number: Any) -> Any:
    """Lanes that all hold one number, as with which a sum begins."""
    return _lanes(_lanes), lambda _context, _builder, _signature, values: values[0]


@_function
def where(_: Any, flags: Any, chosen: Any, other: Any) -> Any:
    """As `np.where`, for lanes or for single numbers."""
    kind = _lanes if flags == _flags else types.float64
    return kind(flags, kind, kind), lambda _context, builder, _signature, values: builder.select(*values)


@_function
def any_lane(_: Any, flags: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _llvm(builder, f"vector.reduce.or.v{WIDTH}i1", ir.IntType(1), *values)

    return types.boolean(_flags), generate


def _folding(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        (left,) = values
        while half := left.type.count // 2:
            orders = [ir.VectorType(_I32, half)(list(range(at, at + half))) for at in (0, half)]
            left = combine(builder, *(builder.shuffle_vector(left, left, order) for order in orders))
        return builder.extract_element(left, _I32(0))

    return types.float64(_lanes), generate


@_function
def total(_: Any, lanes: Any) -> Any:
    return _folding(ir.IRBuilder.fadd)


@_function
def largest(_: Any, lanes: Any) -> Any:
    return _folding(partial(_pick, ">"))


@_function
def nearest(_: Any, number: Any) -> Any:
    """The nearest whole number, for lanes or a single float."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _llvm(builder, f"rint.{_suffix(values[0])}", values[0].type, *values)

    return number(number), generate


@_function
def shifted(_: Any, number: Any, places: Any) -> Any:
    """The float whose bits are those of another moved to the left, for lanes or a single float."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        value, by = values[0], _repeated(builder, values[1]) if number == _lanes else values[1]
        return builder.bitcast(builder.shl(builder.bitcast(value, by.type), by), value.type)

    return number(number, types.int64), generate


@_function
def cells_from(_: Any, start: Any, stop: Any) -> Any:
    """`WIDTH` cells, or fewer if they end at `stop`. Spare lanes read the first cell, and write nothing."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return cgutils.pack_array(builder, [values[0], builder.sub(values[1], values[0])])

    return _cells(types.int64, types.int64), generate


def _in_use(builder: Any, cells: Any) -> Any:
    left = _repeated(builder, builder.extract_value(cells, 1))
    return builder.icmp_signed("<", left.type(list(range(WIDTH))), left)


@_function
def in_use(_: Any, cells: Any) -> Any:
    """Flags that are false for the spare lanes."""
    return _flags(_cells), lambda _context, builder, _signature, values: _in_use(builder, *values)


def _is_plain(array: Any, dtype: Any = types.float64) -> bool:
    return isinstance(array, types.Array) and (array.ndim, array.layout, array.dtype) == (1, "C", dtype)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def _access(context: Any, builder: Any, kind: Any, array: Any, cells: Any) -> tuple[Any, Any, Any]:
    """The address of the first cell, the same as that of lanes, and branches for whole lanes and a tail."""
    start, left = cgutils.unpack_tuple(builder, cells, 2)
    first = builder.gep(_data(context, builder, kind, array), [start])
    branches = builder.if_else(builder.icmp_signed(">=", left, _I64(WIDTH)), likely=True)
    return first, builder.bitcast(first, _FLOATS.as_pointer()), branches


type_callable(operator.getitem)(lambda _: lambda a, at: _lanes if at == _cells and _is_plain(a) else None)
type_callable(operator.setitem)(
    lambda _: lambda a, at, value: types.none if at == _cells and _is_plain(a) and a.mutable else None
)


@lower_builtin(operator.getitem, types.Array, _Kind)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    first, address, branches = _access(context, builder, signature.args[0], *values)
    lanes = cgutils.alloca_once(builder, _FLOATS)
    with branches as (whole, tail):
        with whole:
            builder.store(builder.load(address, align=8), lanes)
            for line in range(_AHEAD, _AHEAD + WIDTH, 8):
                ahead = builder.bitcast(builder.gep(first, [_I64(line)]), cgutils.voidptr_t)
                _llvm(builder, "prefetch.p0", ir.VoidType(), ahead, _I32(0), _I32(2), _I32(1))
        with tail:
            rest = _I32(8), _in_use(builder, values[1]), _repeated(builder, builder.load(first))
            builder.store(_llvm(builder, f"masked.load.v{WIDTH}f64.p0", _FLOATS, address, *rest), lanes)
    return builder.load(lanes)


@lower_builtin(operator.setitem, types.Array, _Kind, types.Any)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    _, address, branches = _access(context, builder, signature.args[0], *values[:2])
    lanes = context.cast(builder, values[2], signature.args[2], _lanes)
    with branches as (whole, tail):
        with whole:
            builder.store(lanes, address, align=8)
        with tail:
            rest = address, _I32(8), _in_use(builder, values[1])
            _llvm(builder, f"masked.store.v{WIDTH}f64.p0", ir.VoidType(), lanes, *rest)
    return context.get_dummy_value()


def _addresses(context: Any, builder: Any, signature: Any, values: Any) -> Callable[[int], Any]:
    array, indices = (_data(context, builder, signature.args[at], values[at]) for at in range(2))

    def address(lane: int) -> Any:
        index = builder.load(builder.gep(indices, [builder.add(values[2], _I64(lane))]))
        return builder.gep(array, [builder.zext(index, _I64)])

    return address


@_function
def gather(_: Any, array: Any, indices: Any, start: Any) -> Any:
    """`array[indices[start : start + WIDTH]]`. The indices are int32, and there must be that many."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, lanes = _addresses(context, builder, signature, values), _FLOATS(ir.Undefined)
        for lane in range(WIDTH):
            lanes = builder.insert_element(lanes, builder.load(address(lane)), _I32(lane))
        return lanes

    if _is_plain(array) and _is_plain(indices, types.int32):
        return _lanes(array, indices, types.int64), generate


@_function
def scatter(_: Any, array: Any, indices: Any, start: Any, lanes: Any) -> Any:
    """The reverse of `gather`. Where lanes have the same index, the first one's value stays."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _addresses(context, builder, signature, values)
        for lane in reversed(range(WIDTH)):
            builder.store(builder.extract_element(values[3], _I32(lane)), address(lane))

    if _is_plain(array) and _is_plain(indices, types.int32):
        return types.void(array, indices, types.int64, _lanes), generate


def work_array(fields: Any, length: int) -> np.ndarray:
    """Zeros (field, row, lane) for `rows`: room for each field of a named tuple, placed as lanes need."""
    length |= 1  # fields a power of two apart would evict each other from the cache
    size = len(fields._fields) * length * WIDTH
    spare = np.zeros(size + WIDTH)
    return spare[-(spare.ctypes.data // 8) % WIDTH :][:size].reshape(-1, length, WIDTH)


def scratch(fields: Any, length: int, number: int = 0) -> np.ndarray:
    """One of this thread's own work arrays. It holds whatever was last put in it."""
    return _scratch(threading.get_ident(), fields, length, number)


@lru_cache(256)
def _scratch(_thread: int, fields: Any, length: int, _number: int) -> np.ndarray:
    return work_array(fields, length)


@_function
def rows(_: Any, array: Any, fields: Any) -> Any:
    """A work array as its named tuple of `Rows`. The array must outlive them."""
    count = len(fields.instance_class._fields)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        made = context.make_array(array)(context, builder, values[0])
        first, length = builder.bitcast(made.data, _FLOATS.as_pointer()), builder.extract_value(made.shape, 1)
        starts = [builder.gep(first, [builder.mul(length, _I64(field))]) for field in range(count)]
        return cgutils.pack_array(builder, starts)

    return types.NamedUniTuple(types.CPointer(_lanes), count, fields.instance_class)(array, fields), generate
