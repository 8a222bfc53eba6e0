"""The eigendecomposition against LAPACK."""

import numpy as np
import pytest

from crlib.numerics.kernels.eigen import diagonalise
from tests.references import complex_normal


def matrices(size):
    rng = np.random.default_rng(size)
    factor = complex_normal(rng, (size, size))
    unitary = np.linalg.qr(factor)[0]
    graded = factor * 10.0 ** -np.linspace(0, 40, size)[:, None]
    split = factor * (np.arange(size)[:, None] // 3 == np.arange(size) // 3)
    factors = [factor, unitary, unitary * (np.arange(size) % 2), factor[:, :1], 0 * factor]
    factors += [graded, graded[::-1], split, np.eye(size), np.ones((size, 1))]
    factors += [np.eye(size) + 10.0**-n * factor for n in (8, 17, 45, 60, 110, 160)]
    return np.array([each @ each.conj().T for each in factors])


@pytest.mark.parametrize("size", [1, 2, 7, 8, 9, 16, 33, 130])
@pytest.mark.parametrize("unit", [1.0, 1e-200, 1e200])
def test_hard_spectra(size, unit):
    gram = matrices(size)
    pull = complex_normal(np.random.default_rng(0), gram.shape[:2])
    pull[::5], pull[1::5, -1] = np.eye(size)[0], 0  # These need little reflection, or none.
    rows = np.eye(size, dtype=complex)
    weight, shift, out = diagonalise(unit * np.tril(gram), unit * pull, rows)
    law = diagonalise(unit * np.tril(gram), unit * pull, rows[:0])
    np.testing.assert_allclose(law[:2], (weight, shift), rtol=0, atol=1e-12 * unit)
    shift /= unit
    assert shift.min() >= 0
    for matrix, values, vectors, b, h in zip(gram, weight / unit, out.mT, pull, shift, strict=True):
        expected = np.linalg.eigvalsh(matrix)
        tolerance = 1e-13 * expected.max()
        np.testing.assert_allclose(np.sort(values), expected, rtol=0, atol=tolerance)
        np.testing.assert_allclose(matrix @ vectors, vectors * values, rtol=0, atol=tolerance)
        np.testing.assert_allclose(vectors.conj().T @ vectors, np.eye(size), rtol=0, atol=1e-13)
        np.testing.assert_allclose(vectors @ h, b, rtol=0, atol=1e-12)


def test_a_failure_is_marked_and_does_not_reach_the_next_state():
    gram = np.array([np.full((3, 3), np.nan), np.ones((3, 3))], complex)
    weight, shift, _ = diagonalise(gram, np.ones((2, 3), complex), np.eye(3, dtype=complex))
    assert np.isnan(weight[0]).all()
    assert np.sort(weight[1]) == pytest.approx([0, 0, 3])
    assert np.sort(shift[1]) == pytest.approx([0, 0, 3**0.5])


@pytest.mark.parametrize("size", [3, 5, 9, 17, 40])
def test_the_digits_do_not_depend_on_where_the_arrays_lie(size):
    rng = np.random.default_rng(size)
    gram, rows = matrices(size)[:2], complex_normal(rng, (size, size))
    pull, held, answers = complex_normal(rng, (2, size)), [], set()
    for _ in range(50):
        held.append(diagonalise(gram.copy(), pull, rows))  # Kept, so that the next lie elsewhere.
        answers.add(b"".join(array.tobytes() for array in held[-1]))
    assert len(answers) == 1
