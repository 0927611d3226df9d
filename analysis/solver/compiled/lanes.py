"""A block's numbers as one value, doubles or singles, so that the pipe kernels are vectorised by construction.

LLVM splits the operations to suit the processor.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import signature
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from analysis.solver.compiled import records
from analysis.solver.compiled.records import FINE_PARTS, LANES, PLAIN_LANES, TABLE_FIRST, TABLE_LAST, TABLE_SHIFT

Lanes = Any
"""How a value with lanes is annotated."""

_INDEX = ir.IntType(32)
_INDICES = ir.VectorType(_INDEX, LANES)


class _LanesType(types.Type):
    def __init__(self, number: Any, element: Any) -> None:
        super().__init__(name=f"Lanes({number})")
        self.vector = ir.VectorType(element, LANES)


_DOUBLES, _SINGLES = _LanesType(types.float64, ir.DoubleType()), _LanesType(types.float32, ir.FloatType())
_LANES_OF = {types.float64: _DOUBLES, types.float32: _SINGLES}


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def _shuffle(builder: Any, first: Any, second: Any, order: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, len(order)), list(order)))


def _spread(builder: Any, value: Any, vector: Any) -> Any:
    if value.type == vector:
        return value
    empty = ir.Constant(vector, ir.Undefined)
    value = builder.fptrunc(value, vector.element)
    return _shuffle(builder, builder.insert_element(empty, value, _INDEX(0)), empty, [0] * LANES)


def _alike(builder: Any, *values: Any) -> list[Any]:
    """With any plain number spread over the lanes of the others."""
    vector = next((value.type for value in values if isinstance(value.type, ir.VectorType)), values[0].type)
    return [_spread(builder, value, vector) for value in values]


def _arithmetic(function: Callable[..., Any], instruction: str) -> None:
    results = {pair: x for x in (_DOUBLES, _SINGLES) for pair in ((x, x), (x, types.float64), (types.float64, x))}
    type_callable(function)(lambda context: lambda left, right: results.get((left, right)))

    def lower(context: Any, builder: Any, call: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*_alike(builder, *args), flags=("contract",))

    for pair in results:
        lower_builtin(function, *pair)(lower)


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
_arithmetic(operator.truediv, "fdiv")


def _operation(arity: int, result: Any = None) -> Callable[[Callable[..., Any]], Any]:
    """Makes `emit(builder, *values)` callable from compiled code. An array arrives as a pointer to its data.

    With no `result`, that is like the first argument, which may also be a plain double.
    """

    def decorate(emit: Callable[..., Any]) -> Any:
        def lower(context: Any, builder: Any, call: Any, args: Any) -> Any:
            values = []
            for kind, arg in zip(call.args, args, strict=True):
                if isinstance(kind, types.Array):
                    arg = context.make_array(kind)(context, builder, arg).data
                elif isinstance(kind, types.Integer):
                    arg = context.cast(builder, arg, kind, types.int64)
                values.append(arg)
            value = emit(builder, *values)
            return context.get_dummy_value() if result is types.void else value

        def typed(*kinds: Any) -> Any:
            like = _LANES_OF[kinds[0].dtype] if isinstance(kinds[0], types.Array | types.CPointer) else kinds[0]
            return signature(like if result is None else result, *kinds), lower

        typers: list[Callable[..., Any]] = [
            lambda context, a: typed(a),
            lambda context, a, b: typed(a, b),
            lambda context, a, b, c: typed(a, b, c),
            lambda context, a, b, c, d: typed(a, b, c, d),
        ]
        return intrinsic(typers[arity - 1])

    return decorate


def _data_of(context: Any, array: Any) -> Any:
    def lower(context: Any, builder: Any, call: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return signature(types.CPointer(array.dtype), array), lower


data_of: Any = intrinsic(_data_of)
"""An array's bare pointer, which is one argument of a call where the array is seven."""


def _llvm(builder: Any, name: str, *values: Any) -> Any:
    vector = values[0].type
    name = (
        f"llvm.{name}.v{LANES}{vector.element.intrinsic_name}"
        if isinstance(vector, ir.VectorType)
        else f"llvm.{name}.f64"
    )
    kind = ir.FunctionType(vector, [vector] * len(values))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _pointer(builder: Any, data: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(data, [index]), ir.VectorType(data.type.pointee, LANES).as_pointer())


def _choose(builder: Any, test: str, left: Any, right: Any) -> Any:
    left, right = _alike(builder, left, right)
    return builder.select(builder.fcmp_ordered(test, left, right), left, right)


@_operation(1, _DOUBLES)
def spread(builder: Any, value: Any) -> Any:
    """One double in every lane."""
    return _spread(builder, value, _DOUBLES.vector)


@_operation(1, _SINGLES)
def single(builder: Any, value: Any) -> Any:
    return builder.fptrunc(value, _SINGLES.vector)


@_operation(2)
def load(builder: Any, data: Any, index: Any) -> Any:
    return builder.load(_pointer(builder, data, index), align=4)


@_operation(3, types.void)
def store(builder: Any, data: Any, index: Any, value: Any) -> None:
    """Keep another store between this and the load of an extreme, or LLVM makes it a masked one, slow with AVX2."""
    builder.store(value, _pointer(builder, data, index), align=4)


@_operation(1)
def magnitude(builder: Any, value: Any) -> Any:
    return _llvm(builder, "fabs", value)


@_operation(1)
def root(builder: Any, value: Any) -> Any:
    return _llvm(builder, "sqrt", value)


@_operation(3)
def multiply_add(builder: Any, left: Any, right: Any, added: Any) -> Any:
    """LLVM fuses the two by itself only where nothing else needs the product."""
    return _llvm(builder, "fmuladd", left, right, added)


@_operation(2)
def with_sign(builder: Any, value: Any, sign: Any) -> Any:
    return _llvm(builder, "copysign", value, sign)


@_operation(2)
def larger(builder: Any, left: Any, right: Any) -> Any:
    return _choose(builder, ">", left, right)


@_operation(2)
def smaller(builder: Any, left: Any, right: Any) -> Any:
    return _choose(builder, "<", left, right)


@_operation(4)
def where_below(builder: Any, *values: Any) -> Any:
    """The third value where the first is below the second, and else the fourth."""
    left, right, below, other = _alike(builder, *values)
    return builder.select(builder.fcmp_ordered("<", left, right), below, other)


def _any(builder: Any, flags: Any) -> Any:
    """LLVM is told that this is seldom true, so that it keeps its registers for the other path."""
    bits, flag = builder.bitcast(flags, ir.IntType(LANES)), ir.IntType(1)
    expect = cgutils.get_or_insert_function(builder.module, ir.FunctionType(flag, [flag, flag]), "llvm.expect.i1")
    return builder.call(expect, [builder.icmp_unsigned("!=", bits, bits.type(0)), flag(0)])


@_operation(2, types.boolean)
def any_below(builder: Any, left: Any, right: Any) -> Any:
    return _any(builder, builder.fcmp_ordered("<", left, right))


@_operation(3, types.boolean)
def any_outside(builder: Any, value: Any, low: Any, high: Any) -> Any:
    return _any(builder, builder.or_(builder.fcmp_ordered("<", value, low), builder.fcmp_ordered(">", value, high)))


def _shifted(builder: Any, first: Any, second: Any, start: int) -> Any:
    """The cells of two blocks from that one on."""
    lanes = PLAIN_LANES if first.type == _DOUBLES.vector else range(LANES)
    both = [*lanes, *(LANES + lane for lane in lanes)]
    return _shuffle(builder, first, second, [both[start + lanes.index(lane)] for lane in range(LANES)])


@_operation(2)
def shift_right(builder: Any, before: Any, value: Any) -> Any:
    """Each cell's value moves up by one; the last of `before` comes in."""
    return _shifted(builder, before, value, LANES - 1)


@_operation(2)
def shift_left(builder: Any, value: Any, after: Any) -> Any:
    """Each cell's value moves down by one; the first of `after` comes in."""
    return _shifted(builder, value, after, 1)


@_operation(3, types.UniTuple(_SINGLES, 4))
def find_piece(builder: Any, value: Any, first_end: Any, fine_start: Any) -> Any:
    """The piece of a friction table that holds a `value` >= 0: its knot, end, overlap and number (as bits)."""

    def each(number: int) -> Any:
        return _INDICES([number] * LANES)

    def least(left: Any, right: Any) -> Any:
        return builder.select(builder.icmp_unsigned("<", left, right), left, right)

    singles, whole, span = value.type, 1 << TABLE_SHIFT, each(records.DIVIDED << TABLE_SHIFT)
    bits = least(builder.bitcast(value, _INDICES), each(TABLE_LAST * whole))
    start = builder.bitcast(fine_start, _INDICES)
    is_fine = builder.icmp_unsigned("<", builder.sub(bits, start), span)
    width = builder.select(is_fine, each(whole // FINE_PARTS), each(whole))
    knot = builder.and_(bits, builder.neg(width))
    divided = least(builder.sub(knot, least(knot, start)), span)  # how much of what is divided lies below it
    number = builder.lshr(builder.add(knot, builder.mul(divided, each(FINE_PARTS - 1))), each(TABLE_SHIFT))
    number = builder.sub(number, least(number, each(TABLE_FIRST)))
    knot, end, number = (builder.bitcast(x, singles) for x in (knot, builder.add(knot, width), number))
    is_first = builder.fcmp_ordered("<", value, first_end)
    knot, number = (builder.select(is_first, singles(None), x) for x in (knot, number))
    share = builder.select(is_fine, singles([records.FINE_OVERLAP] * LANES), singles([records.OVERLAP] * LANES))
    return cgutils.pack_array(
        builder, [knot, builder.select(is_first, first_end, end), builder.fmul(knot, share), number]
    )


@_operation(3, types.UniTuple(_SINGLES, 3))
def look_up(builder: Any, tables: Any, first: Any, number: Any) -> Any:
    """The value, slope and square term of each lane's piece, in the table that begins with the piece `first`."""
    pieces = builder.add(builder.bitcast(number, _INDICES), builder.bitcast(first, _INDICES))
    rows = builder.bitcast(tables, ir.VectorType(ir.FloatType(), 4).as_pointer())
    numbers = (builder.zext(builder.extract_element(pieces, _INDEX(lane)), ir.IntType(64)) for lane in range(LANES))
    parts = [builder.load(builder.gep(rows, [number]), align=4) for number in numbers]
    while len(parts) > 2:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [_shuffle(builder, left, right, range(2 * left.type.count)) for left, right in pairs]
    return cgutils.pack_array(
        builder, [_shuffle(builder, parts[0], parts[1], range(x, 4 * LANES, 4)) for x in range(3)]
    )
