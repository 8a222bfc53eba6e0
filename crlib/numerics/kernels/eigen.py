"""Diagonalise Hermitian matrices, and carry given rows into the basis of their eigenvectors.

This is the textbook method: Householder reflections to a real tridiagonal matrix, then implicit QL
rotations. LAPACK's routine spends most of its time forming the eigenvectors V. A form never needs
V itself, only X·V for some rows X, and its law needs only Vᴴ·h for one vector h. The first
reflection turns h onto the last axis, after which each eigenvector's last entry gives that.

With LAPACK in its place, whole jobs with correlated errors take 1.1 to 1.7 times as long.
"""

import math

import numpy as np

from crlib.checks import Complexes, Floats
from crlib.numerics.kernels.compiling import inlined, kernel, lean_kernel

_MOST_SWEEPS = 60  # For one eigenvalue. Two or three are usual.
_NEGLIGIBLE = 2e-16  # As a share of the matrix's largest entry.


@kernel
def diagonalise(gram: Complexes, h: Complexes, x: Complexes) -> tuple[Floats, Floats, Complexes]:
    """For each state, write ``gram`` as V·diag(w)·Vᴴ. Return w, Vᴴ·h and (X·V) transposed.

    ``gram`` is positive semi-definite. Its lower triangle is read, and overwritten. The phases of V
    are chosen so that Vᴴ·h is real and not negative. A w of NaN marks a failure.
    """
    (n_states, size), n_rows = h.shape, len(x)
    weight, shift, e = np.empty(h.shape), np.empty(h.shape), np.empty(size)
    out = np.empty((n_states, size, n_rows), np.complex128)
    first, turned = np.empty(size, np.complex128), np.empty((size, n_rows), np.complex128)
    z = np.empty((size, size if n_rows else 1))  # The tridiagonal's eigenvectors, or their ends.
    for state in range(n_states):
        a, d, largest, longest = gram[state], weight[state], 1e-300, 1e-300
        for i in range(size):  # These are divided out, so that no square overflows.
            largest = max(largest, a[i, i].real)
            longest = max(longest, abs(h[state, i].real) + abs(h[state, i].imag))
        for i in range(size):
            first[i] = h[state, i].conjugate() * (1 / longest)
            for k in range(i + 1):
                a[i, k] *= 1 / largest
            for m in range(n_rows):
                turned[i, m] = x[m, i]
            for k in range(z.shape[1]):  # The identity, or its last column.
                z[i, k] = 1.0 if size - i == z.shape[1] - k else 0.0
        _tridiagonalise(a, first, d, e, turned)
        length = e[-1] * longest
        converged = _iterate(d, e, z)
        for i in range(size):
            d[i] = max(d[i], 0.0) * largest if converged else math.nan
            shift[state, i], sign = length * abs(z[i, -1]), math.copysign(1, z[i, -1])
            for k in range(z.shape[1]):
                z[i, k] *= sign
        if n_rows:
            np.dot(z, turned.view(np.float64), out[state].view(np.float64))
    return weight, shift, out


@kernel
def _tridiagonalise(a: Complexes, v: Complexes, d: Floats, e: Floats, x: Complexes) -> None:
    """Clear the row ``v``, and then those of A from the last up. ``x`` is Xᵀ, and turns with A.

    ``d`` gets the diagonal, and ``e[i]`` the entry that joins i and i + 1. A reflection takes A to
    A − vᴴw − wᴴv, for a w made from vA. One pass over A makes this change, and forms the next vA.
    """
    old_v, w = np.zeros(len(a), np.complex128), np.zeros(len(a), np.complex128)
    product, overlap = np.empty(len(a), np.complex128), np.empty(x.shape[1], np.complex128)
    phase = 1 + 0j  # It makes the tridiagonal matrix real.
    for i in range(len(a) - 1, -1, -1):
        e[i], turn = _householder(v, i)
        phase *= turn
        if overlap.size:
            _reflect(x[: i + 1], v, product, overlap)
        for m in range(overlap.size):
            x[i, m] *= phase
        for j in range(i + 1):
            row, v_j, old_j, w_j, mirrored = a[j], v[j], old_v[j].conjugate(), w[j].conjugate(), 0j
            for k in range(j):
                row[k] = entry = row[k] - old_j * w[k] - w_j * old_v[k]
                mirrored += v[k] * entry.conjugate()
                product[k] += v_j * entry
            row[j] -= 2 * old_j * w[j]  # Only the real part of the diagonal is read.
            product[j] = mirrored + v_j * row[j].real  # Only later rows add to this entry.
        half = 0.0
        for k in range(i + 1):
            half += (product[k] * v[k].conjugate()).real / 2
        for k in range(i + 1):
            old_v[k], w[k] = v[k], product[k] - half * v[k]
        for k in range(i + 1):  # The next row to be cleared cannot wait for the next pass.
            v[k] = a[i, k] - old_v[i].conjugate() * w[k] - w[i].conjugate() * old_v[k]
        d[i] = v[i].real


@lean_kernel
def _householder(v: Complexes, last: int) -> tuple[float, complex]:
    """Turn a row into the v of the reflection I − vᴴv that clears it, up to its ``last`` entry.

    Return the size of what that entry becomes, and the phase that makes it real.
    """
    squares = 0.0
    for k in range(last + 1):
        squares += v[k].real ** 2 + v[k].imag ** 2
    norm, edge = math.sqrt(squares), math.sqrt(v[last].real ** 2 + v[last].imag ** 2)
    phase = v[last] * (1 / edge) if edge > 1e-100 else 1 + 0j
    v[last] += norm * phase
    scale = 1 / math.sqrt(norm * (norm + edge)) if norm > 1e-50 else 0.0
    for k in range(last + 1):
        v[k] *= scale
    return norm, -phase.conjugate()


@kernel
def _reflect(x: Complexes, v: Complexes, v_bar: Complexes, overlap: Complexes) -> None:
    """Reflect the rows of X, whose transpose is ``x``. The last two arguments are scratch."""
    for k in range(len(x)):
        v_bar[k] = v[k].conjugate()
    np.dot(v_bar[: len(x)], x, overlap)
    for k in range(len(x)):
        v_k = v[k]
        for m in range(overlap.size):
            x[k, m] -= overlap[m] * v_k


@lean_kernel
def _iterate(d: Floats, e: Floats, z: Floats) -> bool:
    """Rotate until d holds the eigenvalues, and the rows of z their vectors. False on a failure."""
    for low in range(len(d)):
        for n_sweeps in range(_MOST_SWEEPS + 1):
            high = low
            while high + 1 < len(d) and not abs(e[high]) <= _NEGLIGIBLE:
                high += 1
            if high == low:
                break
            if n_sweeps == _MOST_SWEEPS:
                return False
            _sweep(d, e, low, high, z)
    return True


@inlined
def _sweep(d: Floats, e: Floats, low: int, high: int, z: Floats) -> None:
    """One QL step with Wilkinson's shift, on a diagonal d with e beside it."""
    g = (d[low + 1] - d[low]) / (2 * e[low])
    g = d[high] - d[low] + e[low] / (g + math.copysign(math.sqrt(g * g + 1), g))
    sin, cos, lost = 1.0, 1.0, 0.0
    for i in range(high - 1, low - 1, -1):
        f, b = sin * e[i], cos * e[i]
        square = f * f + g * g
        e[i + 1] = root = math.sqrt(square)
        if square < 1e-290:  # The matrix has split here.
            d[i + 1] -= lost
            e[high] = 0.0
            return
        sin, cos = f * root * (1 / square), g * root * (1 / square)
        g = d[i + 1] - lost
        r = (d[i] - g) * sin + 2 * b * cos
        lost = sin * r
        d[i + 1], g = g + lost, cos * r - b
        upper, lower = z[i], z[i + 1]
        for k in range(z.shape[1]):
            upper[k], lower[k] = upper[k] * cos - lower[k] * sin, upper[k] * sin + lower[k] * cos
    d[low] -= lost
    e[low], e[high] = g, 0.0
