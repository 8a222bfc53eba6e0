"""Slow, plain ways to get crlib's answers. None of them calls crlib."""

import cmath
import functools
import warnings

import cvxpy as cp
import mpmath as mp
import numpy as np
from scipy import integrate, optimize


def complex_normal(rng, shape, variance=1.0):
    return np.sqrt(variance / 2) * (rng.normal(size=shape) + 1j * rng.normal(size=shape))


def states(seed, n_states, n_subcarriers, *, noise=0.04, rho=0.5, n_users=3):
    """Gains, and the posterior of a zero-mean cross-link of variance 0.1."""
    rng = np.random.default_rng(seed)
    shape = (n_states, n_users, n_subcarriers)
    gain = rng.uniform(0, 2, shape[1:]) * rng.exponential(size=shape) / noise
    return gain, complex_normal(rng, (n_states, n_subcarriers), 0.1 * (1 - rho**2)), 0.1 * rho**2


def quadpack_tail(power, mean, variance, threshold):
    """The tail by QUADPACK along a vertical line, with its Fourier rule for the far part."""
    w, b = np.broadcast_arrays(power * variance, power * np.abs(mean) ** 2)
    x = threshold - b[w == 0].sum()
    w, b = w[w > 0], b[w > 0]
    if not w.size:
        return float(x < 0)
    unit = np.sqrt(np.sum(w * w + 2 * w * b))
    w, b, x = w / unit, b / unit, x / unit

    def cumulant(s):
        z = 1 - s * w  # Near 1, NumPy's complex logarithm takes far longer than its two parts.
        logarithm = np.log(np.abs(z)).sum() + 1j * np.arctan2(z.imag, z.real).sum()
        return s * (b @ (1 / z)) - logarithm

    top = min(1 / w.max(), 50) * (1 - 1e-9)
    c = optimize.minimize_scalar(
        lambda s: cumulant(s).real - s * x - np.log(s), bounds=(1e-9, top)
    ).x
    peak = cumulant(c).real

    @functools.cache  # The cosine's rule and the sine's share most of their points.
    def slow(t):
        s = complex(c, t)
        return cmath.exp(cumulant(s) - peak) / s

    with warnings.catch_warnings(action="ignore", category=integrate.IntegrationWarning):
        total = integrate.quad(
            lambda t: (slow(t) * cmath.exp(-1j * t * x)).real, 0, 40, limit=500, epsabs=1e-12
        )[0]
        for part, weight in ((np.real, "cos"), (np.imag, "sin")):
            if abs(slow(40)) > 1e-14:
                total += integrate.quad(
                    lambda t, part=part: part(slow(t)), 40, np.inf, weight=weight, wvar=x,
                    epsabs=1e-11, limlst=200,
                )[0]  # fmt: skip
    return np.exp(peak - c * x) * total / np.pi


def mpmath_tail(power, mean, variance, threshold):
    """The tail in 40-digit arithmetic, along a ray at 80° from a point right of the pole."""
    with mp.workdps(40):
        terms = [
            (mp.mpf(p) * mp.mpf(v), mp.mpf(p) * abs(mp.mpc(m)) ** 2)
            for p, m, v in zip(
                *(a.tolist() for a in np.broadcast_arrays(power, mean, variance)), strict=True
            )
        ]
        x = mp.mpf(float(threshold))

        def transform(s):
            """E[exp(s·(Q − x))]."""
            factors = [1 / (1 - s * w) for w, _ in terms]
            return mp.exp(s * (mp.fdot(factors, [b for _, b in terms]) - x)) * mp.fprod(factors)

        low, high = mp.mpf(0), 1 / max(w for w, _ in terms)
        for _ in range(100):
            c = (low + high) / 2
            slope = sum(b / (1 - c * w) ** 2 + w / (1 - c * w) for w, b in terms) - x - 1 / c
            low, high = (c, high) if slope < 0 else (low, c)
        width = 1 / mp.sqrt(
            c**-2 + sum(w * (w + 2 * b / (1 - c * w)) / (1 - c * w) ** 2 for w, b in terms)
        )
        ray, peak = width * mp.expjpi(mp.mpf(4) / 9), transform(c)
        with mp.workdps(32):
            area = mp.quad(
                lambda t: mp.im(transform(c + ray * t) / peak * ray / (c + ray * t)),
                [0, *(2**i for i in range(19))],
                method="gauss-legendre",
                maxdegree=4,
            )
        return float(peak * area / mp.pi)


def independent_terms(power, mean, matrix):
    """Unit powers, means and variances with the law of the correlated sum, by a K × K eigh."""
    root = np.sqrt(power)
    values, vectors = np.linalg.eigh(root[:, None] * matrix * root)
    values[values < 1e-14 * values.max()] = 0
    return np.ones(len(power)), vectors.conj().T @ (root * mean), values


def cvxpy_rate(gain, p_total, limit):
    """The best mean rate. ``limit(p, state)`` gives each state's interference constraint."""
    best = gain.max(axis=1)
    power = cp.Variable(best.shape, nonneg=True)
    # The constant ln(gain) is left outside, which keeps the cones well scaled at any noise.
    floor = np.minimum(1 / best, 1)
    rate = cp.sum(cp.log(floor + cp.multiply(floor * best, power)))
    limits = [cp.sum(power) <= p_total * len(best), *(limit(power[s], s) for s in range(len(best)))]
    cp.Problem(cp.Maximize(rate), limits).solve(solver=cp.CLARABEL)
    return np.log2(1 + best * np.maximum(power.value, 0)).sum(axis=1).mean()


def slsqp_rate(best, tail, epsilon, starts, price=0.0):
    """The best of SLSQP's local optima of rate − price·power in one state, under tail(p) ≤ ε."""

    def loss(power):
        return price * power.sum() - np.log2(1 + best * power).sum()

    def slack(power):
        return np.log(epsilon) - np.log(np.maximum(tail(np.maximum(power, 0)), 1e-300))

    def slack_gradient(x, unit):
        """SLSQP's own forward differences, with every step in one call of the tail."""
        step = np.sqrt(np.finfo(float).eps)
        here, *stepped = slack(np.vstack([x, x + step * np.eye(len(x))]) * unit)
        return (np.array(stepped) - here) / step

    found = []
    for start in starts:
        unit = np.exp(optimize.brentq(lambda u, p=start: slack(p * np.exp(u)), -30, 30))
        scale = abs(loss(start * unit))
        x = optimize.minimize(
            lambda x, unit=unit, scale=scale: loss(x * unit) / scale,
            start,
            method="SLSQP",
            bounds=[(0, None)] * len(best),
            constraints={
                "type": "ineq",
                "fun": lambda x, unit: slack(x * unit),
                "jac": slack_gradient,
                "args": (unit,),
            },
            options={"ftol": 1e-10, "maxiter": 200},
        ).x
        if slack(x * unit) > -1e-6:
            found.append(-loss(x * unit))
    return max(found)


def worst_window(collided, epsilon):
    """The most that any run of states exceeds its allowance, by trying every one."""
    total = np.concatenate([[0], np.cumsum(collided)])
    lengths = range(1, len(total))
    return max([0.0, *((total[n:] - total[:-n]).max() - epsilon * n for n in lengths)])
