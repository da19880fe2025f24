"""The standard normal distribution, as the expected improvement needs it."""

import math

from .._core.libraries import Array

# The mean excess of a standard normal over t >= 0 is their ratio, as in gaussian/shortfall.hpp.
_NUMERATOR = (
    4315287.784521794, 6216285.124573122, 4520096.988778622, 2141521.8055990986,
    724489.0336831072, 181881.5620534509, 34250.31452937382, 4782.786739448652,
    476.13381254115427, 30.792323659464664,
)  # fmt: skip
_DENOMINATOR = (
    5408411.186926048, 10254108.444679495, 9596229.81931952, 5783153.471454108,
    2477881.6238434394, 790174.8556873321, 191262.38168026612, 35196.58215318209,
    4844.371386778343, 478.1338125411087, 30.792323659464728,
)  # fmt: skip
PEAK = 1 / math.sqrt(2 * math.pi)


def mean_excess(t: Array) -> Array:
    return _monic(_NUMERATOR, t) / _monic(_DENOMINATOR, t)


def _monic(terms: tuple[float, ...], t: Array) -> Array:
    value = t + terms[-1]
    for term in terms[-2::-1]:
        value *= t
        value += term
    return value
