"""Vectors of eight floats for Numba's loops.

Numba vectorizes only the simplest loops by itself. Code that uses ``Lanes`` says what is a vector,
and LLVM maps it to what the processor has: one AVX-512 register, two of AVX2 or four of NEON.
The operators ``+``, ``-``, ``*``, ``abs`` and the functions here work only in compiled code.
Where they take ``Lanes``, a number stands for eight copies of itself.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_jitable,
    register_model,
    type_callable,
)

from yure.kernels.arrays import FloatArray

WIDTH = 8

Lanes: TypeAlias = Any
F = TypeVar("F", bound=Callable[..., Any])

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        models.PrimitiveModel.__init__(self, manager, numba_type, _VECTOR)


register_model(_LanesType)(_LanesModel)
_LANES = _LanesType()


def jitable(function: F, *, inline: bool = False) -> F:
    """Compile a function into the loops that call it, without counting references to arrays.

    So it cannot create arrays, and may return one only to a caller compiled with ``_nrt=False``.
    """
    register_jitable(error_model="numpy", _nrt=False, forceinline=inline)(function)
    return function


def inlined(function: F) -> F:
    """``jitable`` for one that takes tuples of arrays, which a call would copy."""
    return jitable(function, inline=True)


@register_jitable
def aligned(size: int) -> FloatArray:
    """Zeros whose vectors do not straddle cache lines, which would be slow to store and load."""
    spare = np.zeros(size + WIDTH)
    first = (WIDTH - int(spare.ctypes.data) // 8 % WIDTH) % WIDTH
    return spare[first : first + size]


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, WIDTH), order))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, _INDEX(0))
    return _shuffle(builder, first, first, [0] * WIDTH)


def _on_vectors(emit: Callable[..., Any]) -> Callable[..., Any]:
    """A code generator that hands ``emit`` the builder and every argument as a vector."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    return generate


def _call(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, vectors)

    return emit


def _larger(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


def _is_flat(array: Any) -> bool:
    return bool(array.dtype == types.float64 and array.layout == "C")


def _define_operators() -> None:
    pairs = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]
    for function, emit in [
        (operator.add, ir.IRBuilder.fadd),
        (operator.sub, ir.IRBuilder.fsub),
        (operator.mul, ir.IRBuilder.fmul),
    ]:
        type_callable(function)(lambda _: lambda a, b: _LANES if (a, b) in pairs else None)
        for pair in pairs:
            lower_builtin(function, *pair)(_on_vectors(emit))
    singles: list[tuple[Any, Any]] = [(abs, _call("fabs")), (operator.neg, ir.IRBuilder.fneg)]
    for single, emit_single in singles:
        type_callable(single)(lambda _: lambda a: _LANES if a == _LANES else None)
        lower_builtin(single, _LANES)(_on_vectors(emit_single))


_define_operators()

_primitive: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


@_primitive
def load(_: Any, array: Any, offset: Any) -> Any:
    """Eight values of a contiguous array, from a flat offset that is not checked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), typ=_VECTOR, align=8)

    return (_LANES(array, types.intp), generate) if _is_flat(array) else None


@_primitive
def fetch(_: Any, array: Any, offset: Any) -> Any:
    """One value of a contiguous array, from a flat offset that is not checked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.load(builder.gep(data, [values[1]]))

    return (types.float64(array, types.intp), generate) if _is_flat(array) else None


@_primitive
def store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Write eight values to a contiguous array, at a flat offset that is not checked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _LANES), generate) if _is_flat(array) else None


@_primitive
def spread(_: Any, number: Any) -> Any:
    """Eight copies of a number."""
    return _LANES(number), _on_vectors(lambda _, vector: vector)


@_primitive
def lane_numbers(_: Any) -> Any:
    """0, 1, … 7."""
    return _LANES(), _on_vectors(lambda _: _VECTOR([float(lane) for lane in range(WIDTH)]))


@_primitive
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, as one instruction where the processor has it."""
    return _LANES(a, b, c), _on_vectors(_call("fmuladd"))


@_primitive
def root(_: Any, a: Any) -> Any:
    """The square root of each lane."""
    return _LANES(a), _on_vectors(_call("sqrt"))


@_primitive
def larger(_: Any, a: Any, b: Any) -> Any:
    """The larger of each pair of lanes."""
    return _LANES(a, b), _on_vectors(_larger)


@_primitive
def larger_size(_: Any, size: Any, a: Any) -> Any:
    """``larger(size, abs(a))`` for a size of zero or more.

    Such floats are ordered as their bits are, and comparing integers leaves the multipliers free.
    """

    def emit(builder: Any, *vectors: Any) -> Any:
        first, second = (builder.bitcast(vector, _BITS) for vector in vectors)
        second = builder.and_(second, _BITS([2**63 - 1] * WIDTH))
        chosen = builder.select(builder.icmp_signed(">", first, second), first, second)
        return builder.bitcast(chosen, _VECTOR)

    return _LANES(size, a), _on_vectors(emit)


@_primitive
def largest(_: Any, a: Any) -> Any:
    """The largest of the lanes."""

    def emit(builder: Any, vector: Any) -> Any:
        for distance in (4, 2, 1):
            order = [lane ^ distance for lane in range(WIDTH)]
            vector = _larger(builder, vector, _shuffle(builder, vector, vector, order))
        return builder.extract_element(vector, _INDEX(0))

    return types.float64(a), _on_vectors(emit)


@_primitive
def above(_: Any, a: Any, b: Any) -> Any:
    """An integer with one bit set for each lane in which a > b."""

    def emit(builder: Any, first: Any, second: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", first, second), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(a, b), _on_vectors(emit)


@_primitive
def first_lane(_: Any, bits: Any) -> Any:
    """The lowest lane whose bit is set in a result of ``above``."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.false_bit)

    return types.int64(types.int64), generate


@_primitive
def pick_above(_: Any, a: Any, b: Any, value: Any, other: Any) -> Any:
    """``value`` in the lanes in which a > b, and ``other`` in the rest."""

    def emit(builder: Any, first: Any, second: Any, kept: Any, rest: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", first, second), kept, rest)

    return _LANES(a, b, value, other), _on_vectors(emit)


@inlined
def where_above(a: Lanes, b: Lanes, value: Lanes) -> Lanes:
    """``value`` in the lanes in which a > b, and zero in the others."""
    return pick_above(a, b, value, 0.0)


def _rearranged(order: list[int]) -> Callable[..., Any]:
    """A function of two vectors that picks lanes, those of the second being numbered from 8."""

    def pick(_: Any, first: Any, second: Any) -> Any:
        return _LANES(first, second), _on_vectors(partial(_shuffle, order=order))

    return _primitive(pick)


# shift_n(earlier, lanes) moves the lanes up by n places and fills in from the top of ``earlier``.
shift_1, shift_2, shift_4 = (
    _rearranged(list(range(WIDTH - places, 2 * WIDTH - places))) for places in (1, 2, 4)
)


@_primitive
def last_lane(_: Any, a: Any) -> Any:
    """Eight copies of the last lane."""
    order = [WIDTH - 1] * WIDTH
    return _LANES(a), _on_vectors(lambda builder, vector: _shuffle(builder, vector, vector, order))
