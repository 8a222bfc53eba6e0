"""The law of X = Σ w|z|² + 2 h Re z, for independent z ~ CN(0, 1), by contour integration.

With g = h², the moment generating function is M(s) = Π exp(g s² / (1 − s w)) / (1 − s w), and
P(X > x) is the integral of M(s) exp(−s x) / (2πi s) upwards through any 0 < s < 1 / max(w).

The path is a hyperbola through the saddlepoint, so that nothing cancels and far tails keep their
relative accuracy. Its arms leave at 67.5°. Every factor decays between 45° and 90°, so the
trapezoidal rule converges geometrically, whatever the weights. Chapter 8 derives this.

The interference is X plus its centre, Σ power·|mean|². With a near-perfect estimate X is tiny, and
the answer hangs on the centre's last digits. Only then is that taken to twice the precision.

The nodes are s = c + width·u, with u on a fixed hyperbola. Each term of the form gives a factor
1 − u·w and a fraction g / (1 − u·w), where w and g are tilted to the crossing c. Four terms are
multiplied out into one ratio of polynomials in u, whose powers are tabulated. The ratios are then
added over their common denominator, which is the product that M needs. So no term costs a division.

A batch is worked on in the lanes of the vector unit. Its numbers are the rows of one flat array,
at fixed offsets, since the compiler must see that they do not overlap.
"""

import math

import numpy as np

from crlib.checks import Complexes, Floats
from crlib.numerics.kernels import elementary
from crlib.numerics.kernels.compiling import inlined, lean_kernel, strict_kernel
from crlib.numerics.kernels.elementary import LN2, fma, larger, power_of_two, smaller

_WIDTH = 2.5  # The hyperbola's scale, in widths of the saddle.
_AGREEMENT = 2e-7  # Between steps h and 2h. The error at h is about its square.
_LAST = 1e-14  # The path ends at the first node that adds less than this share of the sum.
BATCH = 32
GROUP = 4  # Terms that are multiplied out together.
LEVELS = 3  # The step is halved at most twice.
STEP = 0.07
FIRST_BATCHES = 8  # How many batches the path has at the first level. Each level doubles them.
_MOST_NODES = BATCH * FIRST_BATCHES << (LEVELS - 1)

# Where each complex row of a batch starts. Its imaginary parts follow its real parts.
NODE, DENSITY, TAIL, _NUMERATOR, _PRODUCT, _LOG_SCALE, LANES = range(0, 14 * BATCH, 2 * BATCH)
_U, _U2, _U3, _U4, _TANGENT = range(0, 10 * BATCH, 2 * BATCH)

Workspace = tuple[Floats, Floats, Floats, Complexes]


def workspace(n_terms: int) -> Workspace:
    """Scratch for a form's w and g, for the same tilted, for a batch, and for all of the nodes."""
    # A vectorised loop falls back on a plain one, which rounds differently, if its arrays happen to
    # start close together. Long rows rule that out, so that every run gives the same digits.
    shape = (2, max(n_terms + GROUP, 128))
    nodes = np.empty((2, _MOST_NODES), np.complex128)
    return np.empty(shape), np.empty(shape), np.empty(LANES), nodes


@lean_kernel
def standardise(
    weight: Floats, shift: Floats, row: int, terms: Floats
) -> tuple[int, float, float, float]:
    """Put a row's w and g in ``terms``, with idle terms left out and X scaled to unit variance.

    Return how many there are, padded with zeros to whole groups; the deviation of X; and its mean
    and top weight as scaled.
    """
    n, top, size = np.uint64(0), 0.0, 0.0
    for k in range(weight.shape[1]):
        w, h = weight[row, k], shift[row, k]
        terms[0, n], terms[1, n] = w, h
        n += np.uint64(w + h != 0)
        top = larger(top, w)
        size += w + h
    if size == 0:
        return 0, 0.0, 0.0, 0.0
    padded = (int(np.int64(n)) + GROUP - 1) // GROUP * GROUP
    for k in range(np.int64(n), padded):
        terms[0, k] = terms[1, k] = 0.0
    variance = mean = 0.0
    unit = 1 / larger(size, 1e-300)  # So that no square overflows or vanishes.
    for k in range(padded):
        w, g = terms[0, k] * unit, (terms[1, k] * unit) ** 2
        terms[0, k], terms[1, k] = w, g
        variance += w * w + 2 * g
        mean += w
    scale = 1 / math.sqrt(variance)
    for k in range(padded):
        terms[0, k] *= scale
        terms[1, k] *= scale * scale
    return padded, 1 / (unit * scale), mean * scale, top * unit * scale


@lean_kernel
def _saddle(terms: Floats, n: int, x: float, mean: float, top: float) -> tuple[float, float]:
    """The saddlepoint on the side of the smaller tail, and its width; zeros if X > x surely."""
    z = x - mean
    if z > 0:
        low, high = 0.0, 1 / top
        s = (z + math.sqrt(z * z + 4)) / 2
        s /= 1 + s * top
    else:
        low, high = -math.inf, 0.0
        s = (z - math.sqrt(z * z + 4)) / 2
    for _ in range(200):
        slope, curvature = -x - 1 / s, 1 / (s * s)
        for k in range(n):
            w, g = terms[0, k], terms[1, k]
            r = 1 / (1 - s * w)
            slope += r * (w + g * s * (1 + r))
            curvature += r * r * (w * w + 2 * g * r)
        if slope * slope < 0.01 * curvature:  # Any nearby crossing gives the same integral.
            break
        if slope > 0:
            high = s
        else:
            low = s
        s -= slope / curvature
        if s < -1e13:  # The density is at most 1, so the lower tail is below about 1 / |s|.
            return 0.0, 0.0
        if not low < s < high:
            s = (low + high) / 2
    return s, 1 / math.sqrt(curvature)


@lean_kernel
def _tilt(terms: Floats, n: int, c: float, width: float, tilted: Floats) -> tuple[float, float]:
    """Write the terms as seen from the crossing c. Return M(c)'s exponent, and its whole log."""
    exponent = 0.0
    for k in range(n):
        r = 1 / (1 - c * terms[0, k])
        tilted[0, k], tilted[1, k] = terms[0, k] * r * width, terms[1, k] * r
        exponent += terms[1, k] * r
    exponent *= c * c
    log_peak, product = exponent, 1.0
    for group in range(n // GROUP):
        factor = 1.0
        for k in range(GROUP):
            factor *= 1 - c * terms[0, GROUP * group + k]
        product *= factor
        if not 1e-200 < product < 1e200:
            log_peak -= math.log(product)
            product = 1.0
    return exponent, log_peak - math.log(product)


@lean_kernel
def integrate(
    scratch: Workspace, n_terms: int, x: float, mean: float, top: float
) -> tuple[float, float, int]:
    """Return log P(X > x), NaN if the rule does not converge; the hazard rate; the node count.

    ``scratch`` comes with the form, and is left with each node s and its share of the density at x.
    """
    terms, tilted, lanes, nodes = scratch
    c, width = _saddle(terms, n_terms, x, mean, top)
    if c == 0:
        return 0.0, 0.0, 0
    width *= _WIDTH
    exponent, log_peak = _tilt(terms, n_terms, c, width, tilted)
    exponent, log_peak = exponent - c * x, log_peak - c * x
    if c < 0 and log_peak < -37:  # Chernoff's bound puts the lower tail below one rounding.
        return 0.0, 0.0, 0
    for level in range(LEVELS):
        fine = coarse = density = 0.0
        n, ended = 0, False
        for batch in range(FIRST_BATCHES << level):
            evaluate(tilted, n_terms // GROUP, level, batch, c, width, x, exponent, lanes)
            for j in range(BATCH):
                term = get(lanes, TAIL + j)
                nodes[0, n], nodes[1, n] = get(lanes, NODE + j), get(lanes, DENSITY + j)
                fine += term.imag
                coarse += 2 * term.imag if j % 2 == 0 else 0.0
                density += get(lanes, DENSITY + j).imag
                n += 1
                ended = abs(term.real) + abs(term.imag) < _LAST * abs(fine)
                if ended:
                    break
            if ended:
                break
        step = width * STEP / (1 << level) / math.pi
        scale = math.exp(log_peak) * step if c < 0 else math.nan
        negligible = scale * abs(fine - coarse) < 1e-14
        if ended and (negligible or abs(fine - coarse) <= _AGREEMENT * abs(fine)):
            if c > 0:
                return log_peak + math.log(step * fine), density / fine, n
            return math.log1p(smaller(scale * fine, 0.0)), scale * density / (1 + scale * fine), n
    return math.nan, math.nan, 0


@lean_kernel
def tails(
    power: Floats,
    gain: Complexes,
    weight: Floats,
    shift: Floats,
    rows: np.ndarray,
    threshold: Floats,
    out: Floats,
    scratch: Workspace,
) -> bool:
    """``out[i]`` = P(Σ power·|gain|² + X > ``threshold[i]``), for the form in row ``rows[i]``.

    Return False if the interference overflows.
    """
    for i in range(out.size):
        n_terms, deviation, mean, top = standardise(weight, shift, rows[i], scratch[0])
        known, row = 0.0, rows[i]
        for k in range(power.shape[1]):
            watts, part = power[row, k], gain[row, k]
            known += watts * part.real * part.real + watts * part.imag * part.imag
        if not (known < math.inf and deviation < 1e300):
            return False
        excess = threshold[i] - known
        if known > 100 * deviation:
            excess = exact_excess(threshold[i], power, gain, row)
        if deviation == 0:
            out[i] = 1.0 if excess < 0 else 0.0
            continue
        x = excess / deviation
        z = x - mean
        if z < -9 or threshold[i] <= 0:  # The lower tail is sub-Gaussian.
            out[i] = 1.0
        elif z > 1e4 or (z > 0 and z * z > 1500 * (1 + z * top)):  # Bernstein's bound underflows.
            out[i] = 0.0
        else:
            out[i] = math.exp(integrate(scratch, n_terms, x, mean, top)[0])
    return True


@strict_kernel
def exact_excess(threshold: float, power: Floats, mean: Complexes, row: int) -> float:
    """The threshold less one row's centre, with the rounding errors of the sum made good."""
    total = error = 0.0
    for k in range(power.shape[1]):
        for part in (mean[row, k].real, mean[row, k].imag):
            square = part * part
            term = power[row, k] * square
            lost = fma(power[row, k], square, -term)
            lost += power[row, k] * fma(part, part, -square)
            after = total + term
            kept = after - total
            error += (total - (after - kept)) + (term - kept) + lost
            total = after
    return (threshold - total) - error


@lean_kernel
def _moments(
    w: Floats, nodes: Complexes, n: int, t: Floats | None, one: Floats, two: Floats
) -> None:
    """Averages of t = s / (1 − s w) and of products of two t, weighted by the nodes' shares.

    ``t`` is scratch, with a row for the real parts and one for the imaginary parts. Without it,
    the products are only the squares.
    """
    size = w.size
    for j in range(n):
        inverse, share = reciprocal(nodes[0, j]), nodes[1, j]
        if abs(share.real) + abs(share.imag) < 1e-11:
            continue
        for k in range(size):
            value = reciprocal(complex(inverse.real - w[k], inverse.imag))
            weighted = share * value
            one[k] += weighted.imag
            if t is None:
                two[k] += weighted.real * value.imag + weighted.imag * value.real
            else:
                t[0, k], t[1, k] = value.real, value.imag
        if t is not None:
            for i in range(size):
                weighted, start = share * complex(t[0, i], t[1, i]), np.uint64(i * size)
                for k in range(np.uint64(size)):
                    two[start + k] += weighted.real * t[1, k] + weighted.imag * t[0, k]


@lean_kernel
def quantiles(
    weight: Floats,
    shift: Floats,
    epsilon: float,
    normal: float,
    beyond: bool,
    x: Floats,
    one: Floats,
    two: Floats,
    scratch: Workspace,
    pairs: Floats | None,
) -> None:
    """Refine the guesses ``x`` until P(X > x) = ``epsilon``; NaN where that fails.

    A guess of NaN is none. ``normal`` is the standard normal law's quantile.

    Adds the moments from which the quantile's gradient follows to ``one`` and ``two``, unless they
    are empty. A row of ``two`` takes the squares or, with scratch in ``pairs``, every product. The
    moments are given X = x, or with ``beyond`` given X > x, which yields the tail mean's.
    """
    terms, _, _, nodes = scratch
    w, target = terms[0, : weight.shape[1]], math.log(epsilon)
    for i in range(x.size):
        n_terms, deviation, mean, top = standardise(weight, shift, i, terms)
        if deviation == 0:
            x[i] = 0.0
            continue
        low = mean - math.sqrt(-2 * math.log1p(-epsilon)) - 0.1
        high = mean + math.sqrt(-2 * target) - target * top + 0.1
        at, skew = x[i] / deviation, 0.0
        if math.isnan(at):  # Cornish and Fisher's guess: the normal quantile, corrected for skew.
            for k in range(n_terms):
                skew += terms[0, k] * (2 * terms[0, k] ** 2 + 6 * terms[1, k])
            at = mean + normal + (normal * normal - 1) * skew / 6
        at, x[i] = smaller(larger(at, low), high), math.nan
        for _ in range(100):  # Newton's method on the log of the tail, which is concave.
            log_tail, hazard, n = integrate(scratch, n_terms, at, mean, top)
            if math.isnan(log_tail):
                break
            move = (log_tail - target) / hazard
            if abs(move) < 1e-5 * smaller(1.0, 10 * hazard):
                x[i] = (at + move) * deviation
                break
            low, high = (at, high) if log_tail > target else (low, at)
            at = at + move if low < at + move < high else (low + high) / 2
        if math.isnan(x[i]) or not one.size:
            continue
        density = 0.0
        for j in range(n):
            density += nodes[1, j].imag
        growth = hazard * math.exp(hazard * move)
        for j in range(n):
            nodes[1, j] *= 1 / density
            if beyond:  # Dividing by s sums the density over the tail, less the last move.
                nodes[1, j] *= (reciprocal(nodes[0, j]) - move) * growth
        for k in range(w.size):  # The idle terms return to their places.
            w[k] = weight[i, k] / deviation
        _moments(w, nodes, n, pairs, one[i], two[i])
        unit = smaller(1 / deviation, 1e140)
        for k in range(one.shape[1]):
            one[i, k] *= unit
        for k in range(two.shape[1]):
            two[i, k] *= unit * unit


def _tabulate(level: int) -> Floats:
    """One row for each batch, with the powers of u and the trapezoidal rule's du/dy."""
    y = np.arange(BATCH * FIRST_BATCHES << level).reshape(-1, BATCH) * (STEP / 2**level)
    sin, cos = math.sin(math.pi / 8), math.cos(math.pi / 8)
    u = sin * (np.cosh(y) - 1) + 1j * cos * np.sinh(y)
    tangent = (sin * np.sinh(y) + 1j * cos * np.cosh(y)) * np.where(y == 0, 0.5, 1)
    return np.hstack([part for z in (u, u**2, u**3, u**4, tangent) for part in (z.real, z.imag)])


_PATH = np.vstack([_tabulate(level) for level in range(LEVELS)])


@inlined
def get(lanes: Floats, at: int) -> complex:
    """The complex number whose real part is at this place."""
    return complex(lanes[at], lanes[at + BATCH])


@inlined
def _put(lanes: Floats, at: int, value: complex) -> None:
    lanes[at], lanes[at + BATCH] = value.real, value.imag


@inlined
def _path(batch: np.uint64, at: int) -> complex:
    return complex(_PATH[batch, at], _PATH[batch, at + BATCH])


@inlined
def reciprocal(z: complex) -> complex:
    """1 / z, without the branches that guard a complex division."""
    scale = 1 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@lean_kernel
def evaluate(
    tilted: Floats,
    n_groups: int,
    level: int,
    batch: int,
    c: float,
    width: float,
    x: float,
    offset: float,
    lanes: Floats,
) -> None:
    """Fill in a batch's nodes, and what each adds to the density at x and to the tail beyond it.

    ``tilted`` has the rows w and g. The integrand's exponent is lowered by ``offset``.
    """
    row = np.uint64(FIRST_BATCHES * ((1 << level) - 1) + batch)
    for j in range(BATCH):
        _put(lanes, _NUMERATOR + j, 0j)
        _put(lanes, _PRODUCT + j, 1 + 0j)
        lanes[_LOG_SCALE + j] = offset
    for group in range(n_groups):
        k = GROUP * group
        w0, w1, w2, w3 = tilted[0, k], tilted[0, k + 1], tilted[0, k + 2], tilted[0, k + 3]
        g0, g1, g2, g3 = tilted[1, k], tilted[1, k + 1], tilted[1, k + 2], tilted[1, k + 3]
        # Each pair of terms is (a0 − a1·u) / (1 − b1·u + b2·u²), and likewise with c and d.
        a0, a1, b1, b2 = g0 + g1, g0 * w1 + g1 * w0, w0 + w1, w0 * w1
        c0, c1, d1, d2 = g2 + g3, g2 * w3 + g3 * w2, w2 + w3, w2 * w3
        p1, p2, p3, p4 = b1 + d1, b2 + d2 + b1 * d1, b1 * d2 + b2 * d1, b2 * d2
        n0, n1 = a0 + c0, a1 + c1 + a0 * d1 + c0 * b1
        n2, n3 = a0 * d2 + a1 * d1 + c0 * b2 + c1 * b1, a1 * d2 + c1 * b2
        for j in range(BATCH):
            u, u2 = _path(row, _U + j), _path(row, _U2 + j)
            u3, u4 = _path(row, _U3 + j), _path(row, _U4 + j)
            factor = complex(
                1 - p1 * u.real + p2 * u2.real - p3 * u3.real + p4 * u4.real,
                p2 * u2.imag - p1 * u.imag - p3 * u3.imag + p4 * u4.imag,
            )
            top = complex(
                n0 - n1 * u.real + n2 * u2.real - n3 * u3.real,
                n2 * u2.imag - n1 * u.imag - n3 * u3.imag,
            )
            product = get(lanes, _PRODUCT + j)
            _put(lanes, _NUMERATOR + j, get(lanes, _NUMERATOR + j) * factor + top * product)
            _put(lanes, _PRODUCT + j, product * factor)
        if group % 16 == 15 and group + 1 < n_groups:  # Keep the product from overflowing.
            for j in range(BATCH):
                product = get(lanes, _PRODUCT + j)
                doublings = elementary.binary_exponent(abs(product.real) + abs(product.imag))
                _put(lanes, _PRODUCT + j, product * power_of_two(-doublings))
                _put(lanes, _NUMERATOR + j, get(lanes, _NUMERATOR + j) * power_of_two(-doublings))
                lanes[_LOG_SCALE + j] += LN2 * np.int32(doublings)
    for j in range(BATCH):
        s = c + width * _path(row, _U + j)
        inverse = reciprocal(get(lanes, _PRODUCT + j))
        exponent = s * (s * (get(lanes, _NUMERATOR + j) * inverse) - x)
        value = elementary.complex_exp(exponent.real - lanes[_LOG_SCALE + j], exponent.imag)
        value *= inverse * _path(row, _TANGENT + j)
        _put(lanes, NODE + j, s)
        _put(lanes, DENSITY + j, value)
        _put(lanes, TAIL + j, value * reciprocal(s))
