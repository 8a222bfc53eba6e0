"""Eight complex numbers that a kernel treats as one, in the registers of the vector unit.

The compiler vectorises long plain loops by itself, but not the short and dependent ones of an
eigendecomposition. A value of this type adds, subtracts and multiplies, with another or with a
number. In memory it is ``table[i, j]`` of an array from :func:`zeros`: a row of real parts and a
row of imaginary parts.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from crlib.checks import Floats
from crlib.numerics.kernels.compiling import kernel
from crlib.numerics.kernels.elementary import primitive

WIDTH = 8

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_FUSE = ("contract", "reassoc", "nsz")


class _Lanes(types.Type):
    pass


_LANES, _TABLE = _Lanes("crlib.lanes"), types.float64[:, :, :, ::1]
_ENTRY = (_TABLE, types.intp, types.intp)
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR))


def _join(builder: Any, real: Any, imag: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(None), real, 0), imag, 1)


def _split(builder: Any, value: Any, kind: Any) -> list[Any]:
    """The vectors of real and imaginary parts. A number is repeated, and a real one has one."""
    parts = [value] if kind == types.float64 else [builder.extract_value(value, i) for i in (0, 1)]
    if kind == _LANES:
        return parts
    first, everywhere = ir.IntType(32)(0), ir.VectorType(ir.IntType(32), WIDTH)(None)
    singles = [builder.insert_element(_VECTOR(None), part, first) for part in parts]
    return [builder.shuffle_vector(single, single, everywhere) for single in singles]


def _add(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    return [builder.fadd(x, y, flags=_FUSE) for x, y in zip(a, b, strict=False)] + a[len(b) :]


def _subtract(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    return [builder.fsub(x, y, flags=_FUSE) for x, y in zip(a, b, strict=False)] + a[len(b) :]


def _multiply(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
    by_real, *by_imag = ([builder.fmul(x, y, flags=_FUSE) for x in a] for y in b)
    for real, imag in by_imag:
        return _add(builder, by_real, [builder.fneg(imag, flags=_FUSE), real])
    return by_real


def _define(symbol: Callable[[Any, Any], Any], emit: Callable[..., list[Any]]) -> None:
    """Give an operator its meaning where lanes are on its left."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = map(_split, (builder, builder), args, signature.args)
        return _join(builder, *emit(builder, *operands))

    type_callable(symbol)(lambda context: lambda a, b: _LANES if a == _LANES else None)
    lower_builtin(symbol, _LANES, types.Any)(lower)


_define(operator.add, _add)
_define(operator.sub, _subtract)
_define(operator.mul, _multiply)


def _addresses(context: Any, builder: Any, args: Any) -> list[Any]:
    array = context.make_array(_TABLE)(context, builder, args[0])
    zero, one = (context.get_constant(types.intp, i) for i in (0, 1))
    places = ([args[1], args[2], part, zero] for part in (zero, one))
    starts = (cgutils.get_item_pointer(context, builder, _TABLE, array, at) for at in places)
    return [builder.bitcast(start, _VECTOR.as_pointer()) for start in starts]


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _join(builder, *(builder.load(at, align=8) for at in _addresses(context, builder, args)))


def _store(context: Any, builder: Any, signature: Any, args: Any) -> None:
    for part, address in enumerate(_addresses(context, builder, args)):
        builder.store(builder.extract_value(args[3], part), address, align=8)


def _conjugate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    real, imag = _split(builder, args[0], _LANES)
    return _join(builder, real, builder.fneg(imag, flags=_FUSE))


def _total(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    sums = []
    for part in _split(builder, args[0], _LANES):
        for stride in (4, 2, 1):
            partners = ir.VectorType(ir.IntType(32), WIDTH)([i ^ stride for i in range(WIDTH)])
            part = builder.fadd(part, builder.shuffle_vector(part, part, partners))
        sums.append(builder.extract_element(part, ir.IntType(32)(0)))
    return cgutils.make_anonymous_struct(builder, sums)


load = primitive(lambda table, i, j: np.dot([1, 1j], table[i, j]), _LANES(*_ENTRY), _load)
store = primitive(
    lambda table, i, j, value: np.copyto(table[i, j], [value.real, value.imag]),
    types.none(*_ENTRY, _LANES),
    _store,
)
conjugate = primitive(lambda value: value.conj(), _LANES(_LANES), _conjugate)
total = primitive(lambda value: value.sum(), types.complex128(_LANES), _total)
nothing = primitive(lambda: np.zeros(WIDTH, complex), _LANES(), lambda *arguments: _PAIR(None))


@kernel
def zeros(n_rows: int, n_columns: int) -> Floats:
    """A table of lanes, each of which starts on a cache line."""
    size = n_rows * n_columns * 2 * WIDTH
    memory = np.zeros(size + WIDTH)
    start = (WIDTH - np.int64(memory.ctypes.data) // 8 % WIDTH) % WIDTH
    return memory[start : start + size].reshape(n_rows, n_columns, 2, WIDTH)
