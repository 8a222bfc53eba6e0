"""The sum of p|m|² to twice the working precision.

With a near-perfect estimate the interference hardly strays from this sum, and the answer hangs on
its last digits.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

from crlib.checks import Complexes, Floats
from crlib.kernels.compiling import strict_kernel


def _fma_lowering(context: Any, a: Any, b: Any, c: Any) -> Any:
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda context, builder, signature, args: builder.fma(*args)


_fma: Any = intrinsic(_fma_lowering)


@strict_kernel
def centres(power: Floats, mean: Complexes, out: Floats) -> None:
    """Write each row's sum as ``out[row, 0] + out[row, 1]``, a value and its rounding error."""
    for row in range(power.shape[0]):
        total = error = 0.0
        for k in range(power.shape[1]):
            for part in (mean[row, k].real, mean[row, k].imag):
                square = part * part
                term = power[row, k] * square
                lost = _fma(power[row, k], square, -term)
                lost += power[row, k] * _fma(part, part, -square)
                after = total + term
                kept = after - total
                error += (total - (after - kept)) + (term - kept) + lost
                total = after
        out[row, 0], out[row, 1] = total, error
