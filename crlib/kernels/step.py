"""One step of the ascent: the best point of a separable quadratic model under a linear limit."""

import math

import numpy as np

from crlib.checks import Floats
from crlib.kernels.compiling import kernel


@kernel
def _respond(
    free: Floats, give: Floats, cost: Floats, peak: Floats, eta: float, p: Floats
) -> tuple[float, float]:
    """The model's best p at the multiplier ``eta``; its usage; and how fast that falls with eta."""
    for k in range(p.size):
        p[k] = max(free[k] - eta * cost[k] * give[k], 0.0)
    cap = stiffness = 0.0
    for _ in range(peak.size):  # Raise the cap until the terms that press on it balance its price.
        push = stiffness = 0.0
        for k in range(peak.size):
            pressing = peak[k] * p[k] > cap
            spring = 1 / (give[k] * peak[k] ** 2) if pressing else 0.0
            push += spring * (peak[k] * p[k] - cap)
            stiffness += spring
        if not push - eta > 1e-14 * cap * stiffness:
            break
        cap += (push - eta) / stiffness
    capped = 1.0
    for k in range(peak.size):
        if peak[k] * p[k] > cap:
            capped += cost[k] / peak[k]
            p[k] = -0.0 - cap / peak[k]  # Negative for now, to mark it as capped.
    usage, fall = cap, capped**2 / stiffness if cap > 0 and stiffness > 0 else 0.0
    for k in range(p.size):
        fall += cost[k] ** 2 * give[k] if p[k] > 0 else 0.0
        p[k] = abs(p[k])
        usage += cost[k] * p[k]
    return usage, fall


@kernel
def propose(
    gain: Floats,
    price: float,
    power: Floats,
    cost: Floats,
    bend: Floats,
    peak: Floats,
    out: Floats,
    promise: Floats,
) -> None:
    """Maximise a model of Σ ln(1 + gain p) − price Σ p under cost·p + max(peak p) ≤ 1.

    ``bend`` is the curvature of the true limit along each axis; ``peak`` may have no columns.
    ``promise`` gets the model's gain, relative to that of raising every power by a factor e.
    """
    size = gain.shape[1]
    slope, give, free = np.empty(size), np.empty(size), np.empty(size)
    for row in range(gain.shape[0]):
        g, now, p = gain[row], power[row], out[row]
        sensitivity = eta = 0.0
        for k in range(size):
            slope[k] = g[k] / (1 + g[k] * now[k])
            sensitivity += slope[k] * now[k]
            eta += (slope[k] - price) * now[k]  # Euler's identity gives the multiplier.
        eta = max(eta, 0.0)
        for k in range(size):
            give[k] = 1 / (slope[k] ** 2 + eta * bend[row, k]) if g[k] > 0 else 1.0
            slope[k] -= price
            free[k] = now[k] + slope[k] * give[k] if g[k] > 0 else 0.0
        low, high = -1.0, math.inf
        for _ in range(100):
            usage, fall = _respond(free, give, cost[row], peak[row], eta, p)
            if abs(usage - 1) < 1e-11 or (eta == 0 and usage < 1):
                break
            if usage > 1:
                low = eta
            else:
                high = eta
            eta = max(eta + (usage - 1) / fall, 0.0)
            if not low < eta < high:
                eta = (max(low, 0.0) + high) / 2
        gained = 0.0
        for k in range(size):
            move = p[k] - now[k]
            gained += move * (slope[k] - 0.5 * move / give[k])
        promise[row] = gained / sensitivity
