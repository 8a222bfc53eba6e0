import numpy as np
import pytest

import crlib
from tests.references import states

STATES = states(0, 20, 16, noise=0.25)


@pytest.mark.parametrize("threshold", [0.5, 1.6, 20])
def test_it_converges_to_the_root_search(threshold):
    limits = {"p_total": 6, "i_threshold": threshold, "epsilon": 0.05}
    run = crlib.subgradient(*STATES, **limits, step=0.05, n_iterations=4000)
    expected = crlib.allocate(*STATES, **limits, policy="paper")
    np.testing.assert_allclose(run.allocation.power, expected.power, atol=1e-5)
    assert run.power_price[-1] == pytest.approx(expected.power_price, abs=1e-5)


def test_too_large_a_step_stays_finite_and_shows_its_failure():
    run = crlib.subgradient(*STATES, p_total=6, i_threshold=1.6, epsilon=0.05, step=50)
    assert np.isfinite(run.rate).all() and run.overshoot[-100:].max() > 1
