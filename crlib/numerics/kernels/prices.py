"""One price for each primary receiver: Newton's method on the dual of a concave model.

The model, for one state with its users given, is to maximise over p ≥ 0

    Σ weight·ln(1 + gain·p) − charge·p − curvature·p² / 2

under cost[m]·p + peak_cost[m]·max(peak·p) ≤ 1 for each receiver m. With no curvature and no peak
this is water-filling. With them it is a step of the ascent. Given the prices η, each subcarrier's
power has a closed form, so only M numbers are searched for. The paper's case, (24) with one user
and one limit, has the faster :func:`water_fill`.
"""

import math
from typing import NamedTuple

import numpy as np

from crlib.checks import Floats
from crlib.numerics.kernels.compiling import inlined, lean_kernel
from crlib.numerics.kernels.elementary import larger, largest, smaller

_SHALLOW = 1e-7  # An SINR below which the rate is so straight that prices no longer fix powers.


class Model(NamedTuple):
    """One state's model, in the module's symbols."""

    gain: Floats
    weight: Floats
    charge: Floats
    curvature: Floats
    cost: Floats
    top_cost: Floats
    """Each subcarrier's largest cost. No feasible power is above its reciprocal."""


class Dual(NamedTuple):
    """The model's peak, and scratch arrays to search for its prices.

    One user under one limit with no peak needs none. Kernels then get None, and Numba leaves out
    the whole search, which is a third of what a first run would compile.
    """

    peak: Floats
    peak_cost: Floats
    width: Floats
    """1 / peak, or 0 where that is infinite."""
    cap: Floats
    """One number: the last max(peak·p), from which the next is sought."""
    watt_price: Floats
    """charge + Σ η·cost, at the last prices tried."""
    demand_slope: Floats
    """How fast each power falls as that price rises."""
    excess: Floats
    """By how much each limit is exceeded, which is the gradient of the dual function."""
    hessian: Floats
    """How fast each excess falls as each η rises."""
    system: Floats
    """Scratch for the equations of Newton's step."""
    origin: Floats
    """The prices from which that step is taken."""
    step: Floats
    moving: np.ndarray
    """Scratch for the indices of the prices that it changes."""


def new_model(n_limits: int, size: int) -> Model:
    gain, weight, charge, curvature, top_cost = (np.zeros(size) for _ in range(5))
    return Model(gain, weight, charge, curvature, np.zeros((n_limits, size)), top_cost)


def new_dual(n_limits: int, size: int, has_peak: bool) -> Dual:
    """Scratch for a model of ``size`` subcarriers."""
    n_peaks = size if has_peak else 0
    return Dual(
        peak=np.zeros(n_peaks),
        peak_cost=np.zeros(n_limits),
        width=np.zeros(n_peaks),
        cap=np.zeros(1),
        watt_price=np.zeros(size),
        demand_slope=np.zeros(size),
        excess=np.zeros(n_limits),
        hessian=np.zeros((n_limits, n_limits)),
        system=np.zeros((n_limits, n_limits + 1)),
        origin=np.zeros(n_limits),
        step=np.zeros(n_limits),
        moving=np.zeros(n_limits, np.intp),
    )


@lean_kernel
def interference_price(floor: Floats, cost: Floats, budget: float, price: float) -> float:
    """The multiplier η at which Σ cost [1 / (price + η cost) − floor]⁺ meets the budget.

    Newton's method is applied to the reciprocal of the water above the wet subcarriers. That is
    concave in η, so from a lower bound the steps rise to the root and cannot pass it.
    """
    eta = 0.0
    if price * budget < 1e-3 * floor.size:  # Otherwise 0 is a good enough start.
        for k in range(floor.size):
            if cost[k] > 0:
                eta = larger(eta, 1 / (budget + cost[k] * floor[k]) - price / cost[k])
    for _ in range(floor.size + 100):
        water = slope = ground = 0.0
        for k in range(floor.size):
            level = 1 / (price + eta * cost[k])
            wet = (level > floor[k]) & (cost[k] > 0)
            water += cost[k] * level if wet else 0.0
            slope += (cost[k] * level) ** 2 if wet else 0.0
            ground += cost[k] * floor[k] if wet else 0.0
        excess = water / (budget + ground) - 1
        if not excess > 1e-14:
            break
        eta += excess * water / slope
    return eta


@lean_kernel
def water_fill(
    gain: Floats, cost: Floats, budget: Floats, price: float, out: Floats, floor: Floats
) -> None:
    """Maximise Σ ln(1 + gain p) − price Σ p under Σ cost p ≤ budget, in each row.

    ``floor`` is scratch for one row.
    """
    for row in range(gain.shape[0]):
        g, c, p, allowed = gain[row], cost[row], out[row], budget[row]
        for k in range(p.size):
            floor[k] = 1 / abs(g[k]) if (allowed > 0) | (c[k] == 0) else math.inf
        eta = interference_price(floor, c, allowed, price) if 0 < allowed < math.inf else 0.0
        for k in range(p.size):
            level = 1 / (price + eta * c[k])
            p[k] = level - floor[k] if level > floor[k] else 0.0
        used = 0.0
        for k in range(p.size):
            used += c[k] * p[k] if c[k] > 0 else 0.0
        if eta == 0:
            continue
        if used > 0:  # Remove the rounding of level − floor, which is large in shallow water.
            scale = allowed / used
            for k in range(p.size):
                p[k] *= scale if c[k] > 0 else 1.0
        else:  # The budget is below one rounding of the floors: the best buy takes it all.
            best, value = 0, -math.inf
            for k in range(p.size):
                if c[k] > 0 and (g[k] - price) / c[k] > value:
                    best, value = k, (g[k] - price) / c[k]
            p[best] = allowed / c[best]


@lean_kernel
def highest(peak: Floats, power: Floats) -> float:
    """max(peak·p), or 0 where there is no peak."""
    top = 0.0
    for k in range(peak.size):
        top = larger(top, peak[k] * power[k])
    return top


@inlined
def least_curvature(gain: float, weight: float, top_cost: float) -> float:
    """What to add to the rate's own curvature, so that it is as at an SINR of ``_SHALLOW``."""
    return weight * gain * larger(_SHALLOW * top_cost - gain, 0.0)


@inlined
def demand(gain: float, weight: float, price: float, curvature: float) -> tuple[float, float]:
    """The best power of one subcarrier at a price for each watt, and how fast it falls with it.

    It solves weight·gain / (1 + gain·p) = price + curvature·p. With no curvature that is (24).
    """
    surplus, middle = weight * gain - price, price * gain + curvature
    root = math.sqrt((price * gain - curvature) ** 2 + 4 * curvature * weight * gain * gain)
    above = 2 * surplus if middle >= 0 else root - middle  # The form that does not cancel.
    below = middle + root if middle >= 0 else 2 * curvature * gain
    power = above / below if surplus > 0 else 0.0
    return power, (1 + gain * power) / root if surplus > 0 else 0.0


@lean_kernel
def _cap(model: Model, dual: Dual, cap_price: float, power: Floats) -> tuple[float, float]:
    """The best max(peak·p) at this price for it, and how fast that price falls as it rises."""
    gain, weight, peak, watt_price = model.gain, model.weight, dual.peak, dual.watt_price
    widths, curvature = dual.width, model.curvature
    first_push = stiffness = 0.0
    for k in range(peak.size):
        first_push += widths[k] * larger(weight[k] * gain[k] - watt_price[k], 0.0)
    if first_push <= cap_price:
        return 0.0, math.inf
    cap = dual.cap[0]
    for _ in range(100):  # The push is convex in the cap, so Newton's method converges.
        push = stiffness = 0.0
        for k in range(peak.size):
            width = widths[k] * (peak[k] * power[k] > cap)
            slope = gain[k] / (1 + gain[k] * cap * width)
            push += width * (weight[k] * slope - watt_price[k] - curvature[k] * cap * width)
            stiffness += width * width * (weight[k] * slope * slope + curvature[k])
        if stiffness == 0 or cap == 0:  # Begin again, from just under the highest.
            cap = smaller(highest(peak, power) * (1 - 1e-15), 1 / largest(dual.peak_cost))
            continue
        move = (push - cap_price) / stiffness
        if not abs(move) < math.inf:
            break
        cap = larger(cap + move, cap / 4)
        if abs(move) < 1e-8 * cap:
            break
    dual.cap[0] = cap
    return cap, stiffness


@lean_kernel
def _respond(model: Model, dual: Dual, eta: Floats, power: Floats) -> float:
    """Set the best powers at the prices ``eta``, with their ``excess`` and ``hessian``.

    Returns how much of an excess rounding alone could explain.
    """
    gain, weight, curvature, cost = model.gain, model.weight, model.curvature, model.cost
    watt_price, demand_slope, peak = dual.watt_price, dual.demand_slope, dual.peak
    excess, hessian = dual.excess, dual.hessian
    cap_price = rounding = 0.0
    for k in range(power.size):
        watt_price[k] = model.charge[k]
    for m in range(eta.size):
        excess[m] = -1.0
        if eta[m] > 0:
            cap_price += eta[m] * dual.peak_cost[m]
            for k in range(power.size):
                watt_price[k] += eta[m] * cost[m, k]
    for k in range(power.size):
        power[k], demand_slope[k] = demand(gain[k], weight[k], watt_price[k], curvature[k])
    for k in range(power.size):
        rounding += demand_slope[k] * abs(watt_price[k]) * model.top_cost[k]
    if cap_price > 0:
        cap, stiffness = _cap(model, dual, cap_price, power)
    else:
        cap, stiffness = highest(peak, power), math.inf
    # The capped powers move together, as one more subcarrier whose costs are these.
    cap_cost, width = dual.system[:, 0], dual.width
    for m in range(eta.size):
        total = dual.peak_cost[m]
        for k in range(peak.size):
            total += cost[m, k] * width[k] * (peak[k] * power[k] > cap)
        cap_cost[m] = total
    for k in range(peak.size):
        capped = peak[k] * power[k] > cap
        power[k] = cap * width[k] if capped else power[k]
        demand_slope[k] *= not capped
    for m in range(eta.size):
        total = dual.peak_cost[m] * cap
        for k in range(power.size):
            total += cost[m, k] * power[k]
        excess[m] += total
        for j in range(m + 1):
            total = 0.0
            if (eta[m] > 0 or excess[m] > 0) and (eta[j] > 0 or excess[j] > 0):
                total = cap_cost[m] * cap_cost[j] / stiffness
                for k in range(power.size):
                    total += demand_slope[k] * cost[m, k] * cost[j, k]
            hessian[m, j] = hessian[j, m] = total
    return 1e-15 * rounding


@lean_kernel
def _newton_step(dual: Dual, eta: Floats) -> None:
    """Newton's step in the prices. A price that it would make negative is held at zero."""
    hessian, excess, system = dual.hessian, dual.excess, dual.system
    step, moving = dual.step, dual.moving
    n = 0
    for m in range(eta.size):
        step[m] = 0.0 if hessian[m, m] > 0 else -eta[m]
        if hessian[m, m] > 0:
            moving[n], n = m, n + 1
    while n > 0:
        for i in range(n):
            for j in range(i, n):
                system[i, j] = hessian[moving[i], moving[j]]
            system[i, i] *= 1 + 1e-12  # Receivers may be alike, or outnumber the wet subcarriers.
            system[i, n] = excess[moving[i]]
            for m in range(eta.size):
                system[i, n] -= hessian[moving[i], m] * step[m]
        for i in range(n):  # Gaussian elimination, on the upper half of a symmetric system.
            for below in range(i + 1, n):
                ratio = system[i, below] / system[i, i]
                for j in range(below, n + 1):
                    system[below, j] -= ratio * system[i, j]
        reach, blocked = 1.0, -1
        for i in range(n - 1, -1, -1):
            for j in range(i + 1, n):
                system[i, n] -= system[i, j] * system[j, n]
            system[i, n] /= system[i, i]
            to_zero = larger(eta[moving[i]] + step[moving[i]], 0.0)
            if to_zero + reach * system[i, n] < 0:
                reach, blocked = -to_zero / system[i, n], i
        for i in range(n):
            step[moving[i]] += reach * system[i, n]
        if blocked < 0:
            return
        step[moving[blocked]] = -eta[moving[blocked]]
        moving[blocked], n = moving[n - 1], n - 1


@lean_kernel
def _first_prices(model: Model, dual: Dual, eta: Floats) -> None:
    """Equal prices, from water-filling against the mean of the limits."""
    size = model.gain.size
    floor, cost = dual.demand_slope, dual.watt_price
    price = weight = 0.0
    for k in range(size):
        floor[k], cost[k] = 1 / (model.weight[k] * model.gain[k]), 0.0
    for k in range(size):
        price, weight = larger(price, model.charge[k]), weight + model.weight[k] / size
    for m in range(eta.size):
        for k in range(size):
            cost[k] += model.cost[m, k] / eta.size
    total = interference_price(floor, cost, 1 / weight, price)
    for m in range(eta.size):
        eta[m] = total / eta.size


@lean_kernel
def balance(model: Model, dual: Dual, eta: Floats, power: Floats) -> None:
    """Solve the model. ``eta`` comes in as a guess, or as NaN for none, and leaves as the prices.

    Whatever happens to the search, the powers keep every limit of the model.
    """
    excess, hessian, n_limits = dual.excess, dual.hessian, eta.size
    origin, step = dual.origin, dual.step
    for starts_afresh in (math.isnan(eta[0]), True):  # A guess that is far out is given up.
        if starts_afresh:
            _first_prices(model, dual, eta)
        rounding = _respond(model, dual, eta, power)
        if starts_afresh or (rounding < math.inf and largest(excess) < 1e3):
            break
    for _ in range(100):
        error = 0.0
        for m in range(n_limits):
            error = larger(error, abs(excess[m]) if eta[m] > 0 else excess[m])
        if not error > 1e-11 + rounding:
            break
        _newton_step(dual, eta)
        promised = 0.0
        for m in range(n_limits):
            origin[m] = eta[m]
            promised += step[m] * excess[m]
        if not 0 < promised < math.inf:
            break
        # The dual is convex along the step. Go the whole way, unless that passes its minimum.
        low, high, reach, last_move = 0.0, 1.0, 1.0, 2.0
        for _ in range(80):
            for m in range(n_limits):
                eta[m] = larger(origin[m] + reach * step[m], 0.0)
            rounding = _respond(model, dual, eta, power)
            descent = second_derivative = 0.0
            for m in range(n_limits):
                descent += step[m] * excess[m]
                for j in range(n_limits):
                    second_derivative += step[m] * hessian[m, j] * step[j]
            if -0.3 * promised < descent < (math.inf if reach == 1 else 0.5 * promised):
                break
            low, high = (reach, high) if 0 < descent < math.inf else (low, reach)
            move = descent / second_derivative
            if not (low < reach + move < high and abs(move) < last_move / 2):
                move = (low + high) / 2 - reach
            if abs(move) < 1e-16 * reach:
                break
            reach, last_move = reach + move, abs(move)
    scale = 1 / (1 + largest(excess))
    for k in range(power.size):
        power[k] = power[k] * scale if power[k] * scale < math.inf else 0.0


@lean_kernel
def balance_one(model: Model, eta: float, power: Floats) -> float:
    """:func:`balance` for one limit and no peak: Newton's method within a bracket. Returns η."""
    gain, weight, charge, curvature = model.gain, model.weight, model.charge, model.curvature
    cost, low, high, used = model.cost[0], -1.0, math.inf, 0.0
    for _ in range(200):
        used = slope = rounding = 0.0
        for k in range(power.size):
            price = charge[k] + eta * cost[k]
            watts, falls = demand(gain[k], weight[k], price, curvature[k])
            used += cost[k] * watts
            slope += cost[k] * cost[k] * falls
            rounding += cost[k] * abs(price) * falls
        if abs(used - 1) < 1e-11 + 1e-15 * rounding < math.inf or (eta == 0 and used < 1):
            break
        low, high = (low, eta) if used < 1 else (eta, high)
        following = larger(eta + (used - 1) / slope, 0.0)
        if not low < following < high:  # Nothing was wet, or nothing held the powers back.
            following = (larger(low, 0.0) + high) / 2 if high < math.inf else 2 * eta + weight[0]
        if following == eta:
            break
        eta = following
    scale = 1 / larger(used, 1.0)
    for k in range(power.size):
        watts = scale * demand(gain[k], weight[k], charge[k] + eta * cost[k], curvature[k])[0]
        power[k] = watts if watts < math.inf else 0.0
    return eta
