from itertools import pairwise

OTHER_PARAMETERS = ({"n_subcarriers": 8, "n_users": 1, "n_states": 20}, "Each dot averages 20 new")

BREAKS = [
    ("allclose(solved.rate", "P = 2.5 - 1 / g", "P = 2.75 - 1 / g"),
    ("isclose(result.rate", "c = np.abs(m) ** 2 + s2", "c = np.abs(m) ** 2"),
    ("real / predicted", "- allocation.power_price *", "- 0 *"),
    ("rate_by_quadrature(wide)", "edges / 2", "edges"),
]

VERDICTS = [
    # As if every threshold were 20 W, and as if the stated noise were the calibrated one.
    ("Figure 4, trend", "panel.curves[-1].y for", "[panel.curves[-1].y[-1]] * 15 for", "fails"),
    (
        "Figure 4, gain",
        "as_printed, as_corrected, _, as_calibrated = gains_4.values()",
        "as_printed, as_corrected, _, as_calibrated = [*gains_4.values()][2:] * 2",
        "holds",
    ),
    ("Figure 5, trend", "i_threshold=threshold, noise", "i_threshold=1e3, noise", "fails"),
    ("Figure 5, gains", "reproduces(gains, 0.154)", "reproduces(gains, 0.245)", "fitted"),
    ("Figure 6", "scenario.replace(rho=end)", "scenario.replace(rho=0.5)", "not reproduced"),
]

WRONG_ANSWERS = [
    (
        """
def peak_limited_rate(gain, cost, budget, p_peak):
    return paper.allocate(gain, cost, budget=budget, p_total=p_peak).rate.mean()
""",
        "limits only the average power",
    ),
    (
        """
def peak_limited_rate(gain, cost, budget, p_peak):
    total = 0
    for i in range(len(gain)):
        total += paper.allocate(gain[i : i + 1], cost[i], budget=budget, p_total=p_peak).rate[0]
    return total
""",
        "takes their mean",
    ),
    (
        """
def peak_limited_rate(gain, cost, budget, p_peak):
    P = paper.allocate(gain, cost, budget=budget, p_total=p_peak).power
    P = P * np.minimum(1, p_peak / P.sum(axis=1))[:, None]
    return np.log2(1 + gain.max(axis=1) * P).sum() / len(P)
""",
        "leaves power unused",
    ),
]


def follow_the_explorers(view):
    """The gap between the two plateaus opens as the noise rises, at every ρ."""
    for rho in (0.1, 0.3, 0.5, 0.7, 0.9):
        gaps = []
        for noise in (2.501e-11, 1e-8, 1e-6, 1e-4, 0.001, 0.01, 0.035, 0.1, 1):
            (panel,), _ = view(noise=noise, rho=rho)
            at_20_watts, at_25_watts = (curve.y for curve in panel.curves)
            assert at_25_watts[-1] - at_25_watts[-2] < 0.1  # It has reached its plateau.
            gaps.append(at_25_watts[-1] - at_20_watts[-1])
        assert all(narrow < wide for narrow, wide in pairwise(gaps))
        assert gaps[0] < 1.5 and gaps[-1] > 10
