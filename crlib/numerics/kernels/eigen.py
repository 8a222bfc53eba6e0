"""Diagonalise Hermitian matrices, and carry given rows into the basis of their eigenvectors.

This is the textbook method: Householder reflections to a tridiagonal matrix, then implicit QL
rotations. LAPACK's routine spends most of its time forming the eigenvectors V. A form never needs
V itself, only X·V for some rows X, and its law needs one row alone. So each step is applied to X.
With LAPACK in its place, whole jobs with correlated errors take 1.1 to 1.7 times as long.
"""

import math

import numpy as np

from crlib.checks import Complexes, Floats
from crlib.numerics.kernels.compiling import inlined, kernel, lean_kernel, strict_kernel
from crlib.numerics.kernels.lanes import WIDTH, conjugate, load, nothing, store, total, zeros

_PENDING = 8192  # Rotations that are gathered before they are applied.
_MOST_SWEEPS = 60  # For one eigenvalue. Two or three are usual.
_NEGLIGIBLE = 2e-16  # As a share of the matrix's largest entry.


@inlined
def _get(table: Floats, i: int, k: int) -> complex:
    """Entry k of row i, in a table whose rows are cut into lanes."""
    row, block, lane = np.uint64(i), np.uint64(k // WIDTH), np.uint64(k % WIDTH)
    return complex(table[row, block, 0, lane], table[row, block, 1, lane])


@inlined
def _put(table: Floats, i: int, k: int, value: complex) -> None:
    row, block, lane = np.uint64(i), np.uint64(k // WIDTH), np.uint64(k % WIDTH)
    table[row, block, 0, lane], table[row, block, 1, lane] = value.real, value.imag


@inlined
def _modulus(z: complex) -> float:
    return math.sqrt(z.real * z.real + z.imag * z.imag)


@lean_kernel
def _tridiagonalise(a: Floats, work: Floats, diagonal: Floats, beside: Complexes) -> None:
    """Reduce A, of which the lanes up to the diagonal are read, from its last row upwards.

    ``beside[i]`` is the entry that joins i and i + 1. Row i of ``a`` is left holding the row vector
    v of the reflection I − vᴴv that cleared it. That reflection takes A to A − vᴴw − wᴴv, for a w
    made from vA. One pass over A makes this change, and forms vA for the next reflection.
    """
    old_v, old_w, product = 0, 1, 2  # The rows of work.
    for k in range(a.shape[1]):
        store(work, old_v, k, nothing())
        store(work, old_w, k, nothing())
    for i in range(len(diagonal) - 1, -1, -1):
        last = i // WIDTH
        v_i, w_i = _get(work, old_v, i).conjugate(), _get(work, old_w, i).conjugate()
        for k in range(last + 1):
            store(a, i, k, load(a, i, k) - load(work, old_w, k) * v_i - load(work, old_v, k) * w_i)
        diagonal[i] = _get(a, i, i).real
        for k in range(i, (last + 1) * WIDTH):
            _put(a, i, k, 0j)
        if i == 0:
            return
        squares = nothing()
        for k in range(last + 1):
            squares = squares + load(a, i, k) * conjugate(load(a, i, k))
            store(work, product, k, nothing())
        norm, edge = math.sqrt(total(squares).real), _get(a, i, i - 1)
        phase = edge * (1 / _modulus(edge)) if _modulus(edge) > 1e-100 else 1 + 0j
        beside[i - 1] = -norm * phase.conjugate()
        _put(a, i, i - 1, edge + norm * phase)
        scale = 1 / math.sqrt(norm * (norm + _modulus(edge))) if norm > 1e-50 else 0.0
        for k in range(last + 1):
            store(a, i, k, load(a, i, k) * scale)
        for j in range(i):
            v_j, w_j = _get(work, old_v, j).conjugate(), _get(work, old_w, j).conjugate()
            new_j, mirrored = _get(a, i, j), nothing()
            for k in range(j // WIDTH + 1):
                entry = load(a, j, k) - load(work, old_w, k) * v_j - load(work, old_v, k) * w_j
                store(a, j, k, entry)
                mirrored = mirrored + load(a, i, k) * conjugate(entry)
                if k < j // WIDTH:
                    store(work, product, k, load(work, product, k) + entry * new_j)
            _put(work, product, j, total(mirrored))  # Only later rows add to this entry.
        overlap = nothing()
        for k in range(last + 1):
            overlap = overlap + load(work, product, k) * conjugate(load(a, i, k))
        half = total(overlap).real / 2
        for k in range(last + 1):
            store(work, old_v, k, load(a, i, k))
            store(work, old_w, k, load(work, product, k) - load(a, i, k) * half)


@lean_kernel
def _reflect(a: Floats, beside: Complexes, x: Floats) -> None:
    """Apply the reflections to the rows of X, and the phases that make the matrix real.

    ``x[panel, k]`` is column k of eight rows of X.
    """
    for panel in range(len(x)):
        phase = 1 + 0j
        for i in range(len(a) - 1, 0, -1):
            overlap = nothing()
            for k in range(i):
                overlap = overlap + load(x, panel, k) * _get(a, i, k).conjugate()
            for k in range(i):
                store(x, panel, k, load(x, panel, k) - overlap * _get(a, i, k))
            if _modulus(beside[i - 1]) > 1e-100:
                phase *= beside[i - 1]
                phase *= 1 / _modulus(phase)
            store(x, panel, i - 1, load(x, panel, i - 1) * phase)


@lean_kernel
def _rotate(pending: Floats, n: int, x: Floats) -> None:
    """Apply n rotations. Each is a column i, and the cosine and sine that mix it with i + 1."""
    for panel in range(len(x)):
        held, right = 0, load(x, panel, 0)  # A sweep moves left, so one column stays in hand.
        for j in range(n):
            i, cos, sin = int(pending[j, 0]), pending[j, 1], pending[j, 2]
            if i + 1 != held:
                store(x, panel, held, right)
                right = load(x, panel, i + 1)
            left = load(x, panel, i)
            store(x, panel, i + 1, left * sin + right * cos)
            held, right = i, left * cos - right * sin
        store(x, panel, held, right)


@strict_kernel
def _sweep(d: Floats, e: Floats, low: int, high: int, pending: Floats, n: int) -> int:
    """One QL step with Wilkinson's shift, on a diagonal d with e beside it. Return the new n."""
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
            return n
        sin, cos = f * root * (1 / square), g * root * (1 / square)
        g = d[i + 1] - lost
        r = (d[i] - g) * sin + 2 * b * cos
        lost = sin * r
        d[i + 1], g = g + lost, cos * r - b
        pending[n, 0], pending[n, 1], pending[n, 2] = i, cos, sin
        n += 1
    d[low] -= lost
    e[low], e[high] = g, 0.0
    return n


@lean_kernel
def _iterate(d: Floats, e: Floats, pending: Floats, x: Floats) -> bool:
    """Rotate until d holds the eigenvalues. Return whether that succeeded."""
    n = 0
    for low in range(len(d)):
        for sweeps in range(_MOST_SWEEPS + 1):
            high = low
            while high + 1 < len(d) and not abs(e[high]) <= _NEGLIGIBLE:
                high += 1
            if high == low:
                break
            if sweeps == _MOST_SWEEPS:
                return False
            n = _sweep(d, e, low, high, pending, n)
            if n >= _PENDING:
                _rotate(pending, n, x)
                n = 0
    _rotate(pending, n, x)
    return True


@kernel
def diagonalise(
    gram: Complexes,
    linear_term: Complexes,
    rows: Complexes,
    weight: Floats,
    shift: Floats,
    out: Complexes,
) -> None:
    """For each state, write ``gram`` as V·diag(``weight``)·Vᴴ. NaN marks a failure.

    ``gram`` is positive semi-definite, and its lower triangle is read. The phases of V are chosen
    so that ``shift`` = Vᴴ·``linear_term`` is real and not negative.
    ``out`` is (``rows``·V) transposed.
    """
    size, n_rows = gram.shape[1], len(rows)
    a, x = zeros(size, (size + WIDTH - 1) // WIDTH), zeros(n_rows // WIDTH + 1, size)
    d, e, beside = np.empty(size), np.zeros(size), np.zeros(size, np.complex128)
    work, pending = zeros(3, a.shape[1]), np.empty((_PENDING + size, 3))
    for state in range(len(gram)):
        largest = 1e-300
        for i in range(size):
            largest = max(largest, gram[state, i, i].real)
        for i in range(size):
            for k in range(i + 1):
                entry = gram[state, i, k] * (1 / largest)
                _put(a, i, k, entry if k < i else entry.real + 0j)
            for k in range(i // WIDTH * WIDTH, i):
                _put(a, k, i, _get(a, i, k).conjugate())
        for k in range(size, a.shape[1] * WIDTH):
            for i in range(k // WIDTH * WIDTH, size):
                _put(a, i, k, 0j)
        for i in range(n_rows + 1):
            for k in range(size):
                entry = rows[i, k] if i < n_rows else linear_term[state, k].conjugate()
                x[i // WIDTH, k, 0, i % WIDTH] = entry.real
                x[i // WIDTH, k, 1, i % WIDTH] = entry.imag
        _tridiagonalise(a, work, d, beside)
        _reflect(a, beside, x)
        for k in range(size):
            e[k] = _modulus(beside[k])
        converged = _iterate(d, e, pending, x)
        for k in range(size):
            weight[state, k] = max(d[k], 0.0) * largest if converged else math.nan
            last = complex(x[-1, k, 0, n_rows % WIDTH], x[-1, k, 1, n_rows % WIDTH])
            shift[state, k] = length = abs(last)
            phase = complex(last.real / length, -last.imag / length) if length > 1e-300 else 1 + 0j
            for i in range(n_rows):
                entry = complex(x[i // WIDTH, k, 0, i % WIDTH], x[i // WIDTH, k, 1, i % WIDTH])
                out[state, k, i] = entry * phase
