"""Compiled building blocks that stand in for library functions."""

import numpy as np

from roadwave.kernels import Field, Link, Struct, exp


class Exponentials(Struct):
    values: Field

    def apply(self, count):
        for i in range(count):
            self.values[i] = exp(self.values[i])
        return 0.0


def compiled_exp(x):
    values = Field.of(x)
    Link(Exponentials(values).apply, 0).call(len(x))
    return values.array


def test_the_exponential_is_right_to_rounding():
    x = np.random.default_rng(0).uniform(-1, 1, (4, 5000)) * [[700], [30], [1], [1e-9]]
    np.testing.assert_array_max_ulp(compiled_exp(x.ravel()), np.exp(x.ravel()), 2)


def test_the_exponential_keeps_its_limits():
    found = compiled_exp([0, -np.inf, -1e4, 1e4, np.inf, np.nan])
    np.testing.assert_array_equal(found, [1, 0, 0, np.inf, np.inf, np.nan])
