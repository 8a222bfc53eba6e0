"""Covariance across subcarriers, held as a thin factor, and the cheapest products with it.

The factor is F = A·T. Column l of A is the response of the K subcarriers to tap l, and T mixes r
independent sources into the taps. Where there is no such structure, A or T is the identity.
Every array that the methods take or return has the states on its first axis.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.linalg import lapack

from crlib import checks
from crlib.checks import Complexes, Floats
from crlib.numerics.kernels.threads import serial_blas

_TABLE = 2**20  # The most entries that a table of products may have.
_MOST_CANCELLATION = 1e3  # The taps' power, over that of the subcarriers which they add up to.

_DOUBLE = 1e-8  # Room for the rounding of a matrix that was computed in double precision.
_WELL_CONDITIONED = 1e-5  # The least eigenvalue over the largest, for which FᴴF may stand for F.


@dataclass(frozen=True, eq=False)
class EvenTaps:
    """A factor whose taps are evenly spaced: A[k, l] = exp(i·(``start``[k] + l·``step``[k]))."""

    start: Floats
    step: Floats
    mixing: Complexes
    """T, of shape (taps, r)."""


class Response:
    """Any factor. A small one's products are tabulated, and a block's are then one real product.

    The table holds a Hermitian matrix as its real part plus its imaginary part. One is symmetric
    and the other antisymmetric, so nothing is lost, and inner products are kept.
    """

    def __init__(self, factor: Complexes) -> None:
        self.mixing = np.eye(factor.shape[1], dtype=complex)
        self._factor, self._conjugate = factor, factor.conj()
        self._table = None
        if factor.size * factor.shape[1] <= _TABLE:
            products = self._conjugate[:, :, None] * factor[:, None, :]
            self._table = (products.real + products.imag).reshape(len(factor), -1)

    def to_sources(self, values: Complexes) -> Complexes:
        """Fᴴ·values, from shape (S, K) to (S, r)."""
        return values @ self._conjugate

    def from_taps(self, taps: Complexes) -> Complexes:
        """A·taps, from shape (S, taps) to (S, K)."""
        return taps @ self._factor.T

    def gram(self, power: Floats) -> Complexes:
        """Fᴴ·diag(power)·F, of shape (S, r, r)."""
        if self._table is None:
            return self._conjugate.T @ (self._factor.view(float) * power[:, :, None]).view(complex)
        half = 0.5 * (power @ self._table).reshape(len(power), -1, self._factor.shape[1])
        gram = np.empty(half.shape, complex)
        np.add(half, half.mT, out=gram.real)
        np.subtract(half, half.mT, out=gram.imag)
        return gram

    def gains(self, left: Complexes, right: Complexes) -> Floats:
        """Each subcarrier's mean power gain, for taps of second moment leftᵀ·conj(right)."""
        moment = left.mT @ right.conj()
        if self._table is None:
            return np.vecdot(self._factor, self._factor @ moment).real
        return (moment.real + moment.imag).reshape(len(moment), -1) @ self._table.T


TabulatedResponse = Response  # The name that earlier releases' pickles know.


class SquareResponse(Response):
    """A factor of nearly full rank, such as a fitted one. A is I, which saves a product."""

    def __init__(self, factor: Complexes) -> None:
        super().__init__(factor)
        self.mixing = factor.copy()

    def from_taps(self, taps: Complexes) -> Complexes:
        return taps

    def gains(self, left: Complexes, right: Complexes) -> Floats:
        products = np.einsum("sij,sij->sj", left.view(float), right.view(float))
        return products[:, ::2] + products[:, 1::2]


class ToeplitzResponse(Response):
    """Evenly spaced taps, on any subcarriers. No product costs more than K·taps, or r²·taps.

    Entry (a, b) of Aᴴ·diag(power)·A depends on b − a alone, so multiplying by it is a convolution.
    A is never formed either: with l = n·a + b, it is a coarse table in a times a fine one in b.
    """

    def __init__(self, taps: EvenTaps) -> None:
        self.mixing, self._n_taps = np.ascontiguousarray(taps.mixing), len(taps.mixing)
        fine = np.arange(math.isqrt(self._n_taps) + 1)
        self._fine = np.exp(1j * np.outer(taps.step, fine))
        self._coarse = np.exp(1j * np.outer(np.arange(0, self._n_taps, len(fine)), taps.step))
        self._start = np.exp(1j * taps.start)
        self._length = fft.next_fast_len(2 * self._n_taps - 1, real=True)
        self._conjugate = self.mixing.conj()
        self._spectrum = fft.fft(self.mixing.T, self._length)

    def _sum_over_subcarriers(self, values: np.ndarray) -> Complexes:
        """Σ values[k]·exp(i·l·step[k]), for each l."""
        sums = (values[:, None, :] * self._coarse) @ self._fine
        return sums.reshape(len(values), -1)[:, : self._n_taps]

    def _sum_over_taps(self, taps: Complexes) -> Complexes:
        """Σ taps[l]·exp(i·l·step[k]), for each k."""
        padded = np.zeros((len(taps), len(self._coarse), self._fine.shape[1]), complex)
        padded.reshape(len(taps), -1)[:, : self._n_taps] = taps
        return np.einsum("sak,ak->sk", padded @ self._fine.T, self._coarse)

    def to_sources(self, values: Complexes) -> Complexes:
        return (self._sum_over_subcarriers(values.conj() * self._start) @ self.mixing).conj()

    def from_taps(self, taps: Complexes) -> Complexes:
        return self._sum_over_taps(taps) * self._start

    def gram(self, power: Floats) -> Complexes:
        lags = self._sum_over_subcarriers(power)
        spectrum = fft.hfft(lags.conj(), self._length)[:, None, :] * self._spectrum
        filtered = fft.ifft(spectrum, overwrite_x=True)[:, :, : self._n_taps]
        return self._conjugate.T @ filtered.mT

    def gains(self, left: Complexes, right: Complexes) -> Floats:
        cross = np.empty((len(left), 2 * self._length))
        for state, sides in enumerate(zip(left, right, strict=True)):  # One alone fits in cache.
            spectra = (fft.fft(side, self._length).view(float) for side in sides)
            cross[state] = np.einsum("ij,ij->j", *spectra)
        lags = fft.ihfft(cross[:, ::2] + cross[:, 1::2])[:, : self._n_taps]
        lags[:, 1:] *= 2  # For the negative lags, which are the conjugates.
        return self._sum_over_taps(lags).real


def cheapest(factor: Complexes, taps: EvenTaps | None) -> Response:
    """The response of this factor. ``taps`` is its structure, where that is known."""
    size, rank = factor.shape
    if size <= 1.5 * rank:
        return SquareResponse(factor)
    if taps is not None and size * rank**2 > _TABLE and 2 * len(taps.mixing) <= min(size, 8 * rank):
        cancellation = size * np.vdot(taps.mixing, taps.mixing).real / np.vdot(factor, factor).real
        if cancellation < _MOST_CANCELLATION:
            return ToeplitzResponse(taps)
    return Response(factor)


class Covariance:
    """The covariance E[(H − m)(H − m)ᴴ] of the cross-link across K subcarriers.

    Pass one as ``variance`` where errors are correlated. It is factored once, and later work
    follows its rank.

    Args:
        matrix: Shape (K, K), Hermitian and positive semi-definite. It may be singular. One in
            single precision need be so only to that precision.

    >>> Covariance([[1, 1], [1, 1]]).rank
    1
    """

    factor: Complexes
    """Shape (K, rank), such that the matrix is ``factor @ factor.conj().T``."""

    def __init__(self, matrix: ArrayLike) -> None:
        array = checks.complexes("matrix", matrix)
        if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.size:
            raise ValueError(f"matrix must be square, of shape (K, K), got {array.shape}.")
        single = np.asarray(matrix).dtype in (np.float32, np.complex64)
        with serial_blas():
            self._hold(_factorise(array, single))

    @classmethod
    def from_factor(cls, factor: ArrayLike, *, taps: EvenTaps | None = None) -> "Covariance":
        """The covariance of ``factor @ z`` for z ~ CN(0, I), without forming the matrix.

        A :class:`DelayProfile` passes the factor's structure as ``taps``, which only saves time.
        """
        array = checks.complexes("factor", factor)
        if array.ndim != 2 or not len(array):
            raise ValueError(f"factor must have shape (K, taps), got {array.shape}.")
        if array.shape[1] > len(array):
            with serial_blas():
                array, taps = np.conj(np.linalg.qr(array.conj().T, mode="r")).T, None
        covariance = cls.__new__(cls)
        covariance._hold(array, taps)
        return covariance

    def _hold(self, factor: Complexes, taps: EvenTaps | None = None) -> None:
        used = np.ones(factor.shape[1], bool) if factor[0].all() else factor.any(axis=0)
        self.factor = np.array(factor if used.all() else factor[:, used], order="C")
        self.factor.flags.writeable = False
        self._taps = taps and replace(taps, mixing=taps.mixing[:, used])

    @property
    def rank(self) -> int:
        """The number of independent sources of error."""
        return self.factor.shape[1]

    @property
    def matrix(self) -> Complexes:
        """The matrix, of shape (K, K)."""
        return self.factor @ self.factor.conj().T

    @cached_property
    def diagonal(self) -> Floats:
        """Each subcarrier's total variance, of shape (K,)."""
        return np.sum(self.factor.real**2 + self.factor.imag**2, axis=1)

    @cached_property
    def is_diagonal(self) -> bool:
        """Whether each source of error reaches one subcarrier alone."""
        return all(np.count_nonzero(source) == 1 for source in self.factor.T)

    @cached_property
    def response(self) -> Response:
        """Products with the factor, for the quadratic forms."""
        with serial_blas():
            return cheapest(self.factor, self._taps)

    @property
    def modes(self) -> tuple[Floats, Complexes]:
        """The non-zero eigenvalues, falling, and their eigenvectors as columns."""
        return self._decomposition[:2]

    @cached_property
    def _decomposition(self) -> tuple[Floats, Complexes, Complexes]:
        """The modes, and the matrix that takes the factor to their eigenvectors."""
        with serial_blas():
            # Seeded draws of a correlated link depend on this route, in their last digits.
            if len(self.factor) >= 4 * self.rank > 0:  # Cheaper than the SVD, where it is accurate.
                gram = self.response.gram(np.ones((1, len(self.factor))))[0]
                values, turn = np.linalg.eigh(gram)
                if values[0] > _WELL_CONDITIONED * values[-1] > 0:
                    turn = turn[:, ::-1] / np.sqrt(values[::-1])
                    return values[::-1].copy(), self.factor @ turn, turn
            vectors, roots, turn = np.linalg.svd(self.factor, full_matrices=False)
        kept = roots > 1e-12 * roots.max(initial=0)
        return roots[kept] ** 2, vectors[:, kept], turn[kept].conj().T / roots[kept]

    def with_modes(self, values: Floats) -> "Covariance":
        """The covariance with the same eigenvectors, and these eigenvalues in place of its own."""
        _, vectors, turn = self._decomposition
        with serial_blas():
            taps = self._taps and replace(
                self._taps, mixing=self._taps.mixing @ turn * np.sqrt(values)
            )
        return Covariance.from_factor(vectors * np.sqrt(values), taps=taps)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle gives the factor. What was derived from it is worked out again."""
        self._hold(state["factor"], state.get("_taps"))

    def __repr__(self) -> str:
        return f"<Covariance of {len(self.factor)} subcarriers, rank {self.rank}>"


def _factorise(matrix: Complexes, single: bool) -> Complexes:
    """Pivoted Cholesky, which stops at the rank; eigenvalues only where that leaves a doubt."""
    size, diagonal = len(matrix), matrix.diagonal().real
    largest = np.abs(matrix).max() or 1.0
    scale = np.sqrt(np.where(diagonal > 0, diagonal, largest))
    unit = matrix / scale / scale[:, None]
    if np.abs(matrix - matrix.conj().T).max() > (checks.SINGLE if single else _DOUBLE) * largest:
        raise ValueError("matrix must be Hermitian: equal to its own conjugate transpose.")
    packed, pivots, rank, _ = lapack.zpstrf(unit, lower=1, tol=max(size, 32) * 4e-16)
    factor = np.empty((size, rank), complex)
    factor[pivots - 1] = np.tril(packed[:, :rank])
    if np.abs(unit - factor @ factor.conj().T).max() <= 1e-11:
        return scale[:, None] * factor
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -(checks.SINGLE * values[-1] if single else _DOUBLE * largest):
        raise ValueError(
            f"matrix must be positive semi-definite, but it has the eigenvalue {values[0]:.3g}."
        )
    kept = values > max(-2 * values[0], 1e-15 * values[-1])
    return vectors[:, kept] * np.sqrt(values[kept])
