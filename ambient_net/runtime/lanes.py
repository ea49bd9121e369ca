"""SIMD arithmetic for Numba kernels: a value that holds `LANES` single-precision numbers, and works on all at once.

Numba vectorises a plain loop only if it is long, and keeps its intermediate values in memory. A `Lanes` value stays in
the processor's vector registers. It takes `+`, `-`, `*` and `/`, with another such value or with a number. LLVM splits
it to suit a processor with narrower registers.

Example:
    >>> @compiled()
    ... def roots(values):
    ...     result = padded(values)
    ...     store(result, 0, 0, sqrt(2 * load(result, 0, 0)))
    ...     return result
    >>> roots(np.array([[2, 8]], np.float32))[0, :3].tolist()
    [2.0, 4.0, 0.0]
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ambient_net.arrays import FloatArray
from ambient_net.runtime.compiling import compiled, inline

LANES = 16
Lanes = Any
"""For annotations. Such a value exists only inside a kernel."""

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_ROWS = types.Array(types.float32, 2, "C")
_INSTRUCTIONS = {operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul", operator.truediv: "fdiv"}


class _LanesType(types.Type):
    pass


_TYPE = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, numba_type: models.PrimitiveModel(manager, numba_type, _VECTOR))


@compiled()
def padded(values: FloatArray) -> FloatArray:
    """A copy of (rows, n) values in single precision, with zeros added so that a row holds whole `Lanes`."""
    rows, columns = values.shape
    result = np.zeros((rows, -(-columns // LANES) * LANES), np.float32)
    for row in range(rows):
        for column in range(columns):
            result[row, column] = values[row, column]
    return result


@intrinsic
def load(_: Any, array: Any, row: Any, first: Any) -> Any:
    """`array[row, first : first + LANES]` of a `padded` array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, *arguments), align=4)

    return _TYPE(_ROWS, types.intp, types.intp), generate


@intrinsic
def store(_: Any, array: Any, row: Any, first: Any, values: Any) -> Any:
    """Sets `array[row, first : first + LANES]` of a `padded` array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _address(context, builder, *arguments[:3]), align=4)

    return types.void(_ROWS, types.intp, types.intp, _TYPE), generate


@intrinsic
def broadcast(_: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _TYPE(number), lambda *call: _vectors(*call)[0]


@intrinsic
def sqrt(_: Any, values: Any) -> Any:
    """The square root of each lane's magnitude."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "sqrt", _call(builder, "fabs", arguments[0]))

    return _TYPE(_TYPE), generate


@intrinsic
def rint(_: Any, values: Any) -> Any:
    """The integer nearest to each lane."""
    return _TYPE(_TYPE), lambda context, builder, signature, arguments: _call(builder, "rint", arguments[0])


@intrinsic
def minimum(_: Any, one: Any, other: Any) -> Any:
    """The smaller of two values in each lane. Either may be a number."""
    return _TYPE(one, other), _choosing("<")


@intrinsic
def maximum(_: Any, one: Any, other: Any) -> Any:
    """The larger of two values in each lane. Either may be a number."""
    return _TYPE(one, other), _choosing(">")


@intrinsic
def at_most(_: Any, one: Any, other: Any) -> Any:
    """An integer with a bit set for each lane in which `one` is at most `other`. Either may be a number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.fcmp_ordered("<=", *_vectors(context, builder, signature, arguments))
        return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(one, other), generate


@intrinsic
def lane_value(_: Any, values: Any, lane: Any) -> Any:
    """The number in one lane."""
    return types.float32(_TYPE, types.intp), lambda context, builder, _, arguments: builder.extract_element(*arguments)


@intrinsic
def lane_sum(_: Any, values: Any) -> Any:
    """The sum of all lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        types_of_call = ir.FunctionType(ir.FloatType(), [ir.FloatType(), _VECTOR])
        reduce = cgutils.get_or_insert_function(builder.module, types_of_call, f"llvm.vector.reduce.fadd.v{LANES}f32")
        return builder.call(reduce, [ir.FloatType()(0), arguments[0]], fastmath=("reassoc",))

    return types.float32(_TYPE), generate


@inline
def phasor(cycles: Lanes) -> tuple[Lanes, Lanes]:
    """The real and imaginary part of exp(−j2π·cycles), to 10⁻⁵."""
    half = (rint(cycles) - cycles) * math.pi
    x = half * half  # Taylor series of half the phase, which lies within ±π/2
    sin = half * (1 + x * (-1 / 6 + x * (1 / 120 + x * (-1 / 5040 + x * (1 / 362880)))))
    cos = 1 + x * (-1 / 2 + x * (1 / 24 + x * (-1 / 720 + x * (1 / 40320 + x * (-1 / 3628800)))))
    return cos * cos - sin * sin, 2 * sin * cos


def _address(context: Any, builder: Any, array: Any, row: Any, first: Any) -> Any:
    fields = context.make_array(_ROWS)(context, builder, array)
    element = cgutils.get_item_pointer(context, builder, _ROWS, fields, [row, first])
    return builder.bitcast(element, _VECTOR.as_pointer())


def _call(builder: Any, name: str, values: Any) -> Any:
    """Applies one of LLVM's own functions."""
    signature = ir.FunctionType(_VECTOR, [_VECTOR])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f32"), [values])


def _choosing(comparison: str) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one, other = _vectors(context, builder, signature, arguments)
        return builder.select(builder.fcmp_ordered(comparison, one, other), one, other)

    return generate


def _vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments as vectors. A number goes into every lane."""
    vectors = []
    for numba_type, value in zip(signature.args, arguments, strict=True):
        if numba_type != _TYPE:
            number = context.cast(builder, value, numba_type, types.float32)
            in_first_lane = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(in_first_lane, in_first_lane, ir.VectorType(ir.IntType(32), LANES)(None))
        vectors.append(value)
    return vectors


def _define_operator(function: Callable[[Any, Any], Any], instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        return _TYPE if _TYPE in (left, right) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*_vectors(context, builder, signature, arguments))

    type_callable(function)(lambda context: result_type)
    for operands in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *operands)(generate)


for _function, _instruction in _INSTRUCTIONS.items():
    _define_operator(_function, _instruction)
    _define_operator(getattr(operator, f"i{_function.__name__}"), _instruction)
