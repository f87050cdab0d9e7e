"""Lanes, their flags and their cells, as types that numba knows."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from gridsim.compiled import lanes
from gridsim.compiled.lanes import WIDTH

I32, I64 = ir.IntType(32), ir.IntType(64)
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


def lowers(define: Callable[..., Any]) -> None:
    """Compile its namesake in `lanes`. From types, `define` gives a signature and what generates the code."""
    plain = getattr(lanes, define.__name__)

    @wraps(plain)
    def typer(*kinds: Any) -> Any:
        found = define(*kinds)
        return found[0] if found else None

    type_callable(plain)(lambda _: typer)

    @lower_builtin(plain, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return define(*signature.args)[1](context, builder, signature, values)


class Kind(types.Type):
    def can_convert_from(self, _context: Any, other: Any) -> Any:
        return Conversion.safe if self.name == "lanes" and other in types.number_domain else None


LANES, FLAGS, CELLS = Kind("lanes"), Kind("lane_flags"), Kind("lane_cells")


@register_model(Kind)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        held = {LANES: VECTOR, FLAGS: ir.VectorType(ir.IntType(1), WIDTH), CELLS: ir.ArrayType(I64, 2)}
        super().__init__(manager, kind, held[kind])


def repeated(builder: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    first = builder.insert_element(empty, value, I32(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(I32, WIDTH)(None))


@lower_cast(types.Number, Kind)
def _from_number(context: Any, builder: Any, source: Any, _target: Any, value: Any) -> Any:
    return repeated(builder, context.cast(builder, value, source, types.float64))


def llvm(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(returns, [one.type for one in arguments])
    return builder.call(get_or_insert_function(builder.module, kind, f"llvm.{name}"), arguments)
