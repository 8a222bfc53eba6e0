import numpy as np
import pytest

import crlib
from tests.references import complex_normal

RNG = np.random.default_rng(0)
CROSS, DIRECT = complex_normal(RNG, (10, 6), 0.1), complex_normal(RNG, (10, 2, 6))


def rate(folder, cross=None, gain=None, **given):
    for link, array in (("cross", cross), ("gain", gain)):
        if array is not None:
            np.save(folder / f"{link}.npy", array)
            given[f"{link}_file"] = folder / f"{link}.npy"
    return crlib.sweep(**given, i_threshold=1, policies="exact", progress=False).rows[0]["rate"]


def test_files_are_oriented_picked_and_scaled(tmp_path):
    picked = [0, 1, 2, 5]
    belief = crlib.posterior(2 * CROSS[:, picked], rho=0.5, cross_variance=0.1, cross_mean=0.05)
    gain = 0.1 * np.abs(DIRECT[..., picked]) ** 2 / 0.04
    expected = crlib.allocate(gain, *belief, p_total=25, i_threshold=1, epsilon=0.05).rate.mean()
    given = {"subcarriers": "0-2,5", "cross_scale": 2, "gain_scale": "-10 dB", "noise_power": 0.04}
    found = [
        rate(tmp_path, CROSS, DIRECT, n_users=2, **given),
        rate(tmp_path, CROSS.T, np.abs(DIRECT.T) ** 2, cross_axes="ks", gain_axes="KNS", **given),
    ]
    assert found == pytest.approx([expected] * 2)


def test_automatic_scaling_removes_the_files_units(tmp_path):
    given = {"n_subcarriers": 6, "n_users": 2, "cross_scale": "auto", "gain_scale": "auto"}
    assert rate(tmp_path, 1e3 * CROSS, 1e-4 * DIRECT, **given) == pytest.approx(
        rate(tmp_path, CROSS, DIRECT, **given)
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cross": CROSS[:6], "n_subcarriers": 6}, "ambiguous.*cross_axes"),
        ({"cross": CROSS.T, "n_subcarriers": 6}, "ambiguous.*cross_axes"),
        ({"cross": CROSS, "cross_axes": "SNK"}, "one letter"),
        ({"cross": CROSS, "subcarriers": "2-6"}, "index 6.*only 6"),
        ({"cross": CROSS, "cross_axes": "SK", "n_states": 11}, "only 10 states"),
        ({"gain": -np.ones((10, 6)), "gain_axes": "SK"}, "not decibels"),
        ({"cross": CROSS[:9], "gain": DIRECT, "n_users": 2, "n_subcarriers": 6}, "Set n_states"),
    ],
)
def test_doubts_are_refused(tmp_path, given, message):
    with pytest.raises(ValueError, match=message):
        rate(tmp_path, **given)
