import numpy as np
from scipy import stats

from crlib import paper

OTHER_PARAMETERS = (
    {"preset": "calibrated", "i_threshold": "500 mW", "n_states": 2000},
    "calibrated noise",
)

BREAKS = [
    ("(N_bar, v_N), moments", "v_N = K * m_variance", "v_N = 2 * K * m_variance"),
    ("N_sp.mean()", "m = H_bar + (1 - rho2)", "m = H_bar + (1 + rho2)"),
    ("costs.mean() - right", "** 2 + their_s2,", "** 2 + their_s2 * (1 - theirs.rho**2),"),
    (
        "costs.var()",
        "np.abs((1 + theirs.rho**2) * estimates) ** 2",
        "2 * ((1 + theirs.rho**2) * estimates.real) ** 2",
    ),
    ("test.statistic", "np.minimum(by_limit, by_budget)", "np.maximum(by_limit, by_budget)"),
    ("allclose(by_hand", "t**2 * v_N / 2", "t**2 * v_N"),
    ("errors[64]", "loc=K * s2", "loc=0.8 * K * s2"),
]

VERDICTS = [
    ("(22), Figure 3", "/ h_bar[0], lambda", "/ h_bar[0] * 1.1, lambda", "fails"),
]

WRONG_ANSWERS = [
    (
        """
def best_user_outage(level, mean_gains, powers):
    return np.prod([np.mean(1 - np.exp(-level / (h * powers))) for h in mean_gains])
""",
        "share one power",
    ),
    (
        """
def best_user_outage(level, mean_gains, powers):
    return np.prod(1 - np.exp(-level / (mean_gains * powers.mean())))
""",
        "not linear in the power",
    ),
    (
        """
def best_user_outage(level, mean_gains, powers):
    return np.mean(1 - np.exp(-level * np.sum(1 / mean_gains) / powers))
""",
        "weakest user",
    ),
    (
        """
def best_user_outage(level, mean_gains, powers):
    return np.mean(1 - np.exp(-level / (powers * mean_gains.max())))
""",
        "follows one user",
    ),
]


def follow_the_explorers(view):
    def curves(i_threshold, size):
        (panel,), _ = view(i_threshold, size)
        return [curve.y for curve in panel.curves]

    def error(i_threshold, size):
        closed, exact, _ = curves(i_threshold, size)
        return np.abs(closed[::2] - exact).max()

    # A higher threshold moves the curve right, until it lies on that of the power limit alone.
    for size in (1, 2, 4, 16, 64):
        rising = np.array([curves(level, size)[0] for level in (0.1, 0.5, 2, 20)])
        assert np.all(np.diff(rising, axis=0) < 1e-12)
        assert np.all(np.diff(rising, axis=0).min(axis=1) < -0.05)
        assert np.allclose(rising[-1], curves(20, size)[2], atol=1e-3)

    # With one subcarrier and a tight threshold, (22) parts from the exact law.
    assert error(0.1, 1) > 0.03
    assert error(0.1, 1) > 10 * max(error(5, 1), error(0.1, 64))


def stated_errors_over_spreads(chapter):
    """Each kind of ± in the chapter, over the spread of its value from seed to seed."""
    seeds = range(100)
    costs = np.array([chapter["their_costs"](200, seed) for seed in seeds])
    yield stats.sem(costs, axis=1).mean() / costs.mean(axis=1).std(ddof=1)

    # Figure 3's dots, with the mean gain held at 1. The first bin holds most of the draws.
    scenario = chapter["scenario"].replace(n_users=1, mean_gain=1)
    model = {name: getattr(scenario, name) for name in ("rho", "cross_variance", "cross_mean")}
    edges, dots = chapter["typical"] * np.array([0, 1.5, 2, 3]), []
    for seed in seeds:
        channels = paper.draw_channels(scenario, n_states=200, seed=seed)
        cost = paper.interference_cost(*paper.posterior(channels.estimate, **model))
        power = np.minimum(chapter["by_limit"], chapter["budget"] / cost.sum(axis=1))
        dots.append(chapter["histogram"](power * channels.gain[:, 0, 54], edges))
    heights, stderrs = np.swapaxes(dots, 0, 1)
    yield stderrs.mean(axis=0) / heights.std(axis=0, ddof=1)
