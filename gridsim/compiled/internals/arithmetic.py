"""Operators and functions on lanes."""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from gridsim.compiled.internals.kinds import FLAGS, I32, LANES, VECTOR, Kind, llvm, lowers, repeated
from gridsim.compiled.lanes import WIDTH, maximum, minimum


def _suffix(value: Any) -> str:
    return f"v{WIDTH}f64" if value.type == VECTOR else "f64"


def _define(operation: Any, takes: Sequence[Any], gives: Any, generate: Callable[..., Any]) -> None:
    """Let an operator take lanes, with a number in place of either of two."""

    def typer(*kinds: Any) -> Any:
        fits = (one == takes[0] or (takes[0] == LANES and isinstance(one, types.Number)) for one in kinds)
        return gives if takes[0] in kinds and all(fits) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return generate(builder, *(context.cast(builder, value, kind, takes[0]) for value, kind in pairs))

    binary = len(takes) == 2
    type_callable(operation)(lambda _: (lambda a, b: typer(a, b)) if binary else lambda a: typer(a))
    for kinds in [(Kind, Kind), (Kind, types.Number), (types.Number, Kind)] if binary else [(Kind,)]:
        lower_builtin(operation, *kinds)(lower)


def _pick(sign: str, builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(sign, second, first), second, first)


def _define_operators() -> None:
    one, two = [LANES], [LANES, LANES]
    for name, code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for operation in (getattr(operator, name), getattr(operator, f"i{name}")):
            _define(operation, two, LANES, getattr(ir.IRBuilder, code))
    for operation, sign in {operator.lt: "<", operator.gt: ">", operator.ge: ">="}.items():
        _define(operation, two, FLAGS, lambda builder, a, b, sign=sign: builder.fcmp_ordered(sign, a, b))
    _define(minimum, two, LANES, partial(_pick, "<"))
    _define(maximum, two, LANES, partial(_pick, ">"))
    for single, name in ((abs, "fabs"), (np.sqrt, "sqrt")):
        _define(single, one, LANES, lambda to, a, name=name: llvm(to, f"{name}.{_suffix(a)}", VECTOR, a))
    _define(operator.ne, two, FLAGS, lambda builder, a, b: builder.fcmp_unordered("!=", a, b))
    _define(operator.neg, one, LANES, ir.IRBuilder.fneg)
    _define(operator.and_, [FLAGS, FLAGS], FLAGS, ir.IRBuilder.and_)


_define_operators()


@lowers
def filled(number: Any) -> Any:
    return LANES(LANES), lambda _context, _builder, _signature, values: values[0]


@lowers
def where(flags: Any, chosen: Any, other: Any) -> Any:
    kind = LANES if flags == FLAGS else types.float64
    return kind(flags, kind, kind), lambda _context, builder, _signature, values: builder.select(*values)


@lowers
def any_lane(flags: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return llvm(builder, f"vector.reduce.or.v{WIDTH}i1", ir.IntType(1), *values)

    return types.boolean(FLAGS), generate


def _folding(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        (left,) = values
        while half := left.type.count // 2:
            orders = [ir.VectorType(I32, half)(list(range(at, at + half))) for at in (0, half)]
            left = combine(builder, *(builder.shuffle_vector(left, left, order) for order in orders))
        return builder.extract_element(left, I32(0))

    return types.float64(LANES), generate


@lowers
def total(lanes: Any) -> Any:
    return _folding(ir.IRBuilder.fadd)


@lowers
def largest(lanes: Any) -> Any:
    return _folding(partial(_pick, ">"))


@lowers
def nearest(number: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return llvm(builder, f"rint.{_suffix(values[0])}", values[0].type, *values)

    return number(number), generate


@lowers
def shifted(number: Any, places: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        value, by = values[0], repeated(builder, values[1]) if number == LANES else values[1]
        return builder.bitcast(builder.shl(builder.bitcast(value, by.type), by), value.type)

    return number(number, types.int64), generate
