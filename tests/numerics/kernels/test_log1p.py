import numpy as np

from crlib.numerics.kernels.elementary import log1p, log1p_in_place


def test_it_is_numpys_from_zero_to_the_largest_sinr():
    x = np.r_[0, np.geomspace(1e-300, 1e300, 601), np.linspace(0.1, 5, 400)]
    np.testing.assert_allclose([log1p(each) for each in x], np.log1p(x), rtol=1e-15)


def test_an_array_is_done_in_place_and_an_overflow_stays_infinite():
    x = np.r_[0, np.geomspace(1e-300, 1e307, 609), np.inf]
    expected = np.log1p(x)
    log1p_in_place(x)
    np.testing.assert_allclose(x, expected, rtol=1e-15)
