"""The multiclass LWR model of Wong and Wong (2002) and Benzoni-Gavage and Colombo (2003).

    (density_i)_t + (max_speed_i * density_i * V(total density))_x = 0

The Jacobian is V diag(max_speed) - weight 1^T, with weight_i = -V' max_speed_i density_i.
"""

from collections.abc import Iterator
from typing import Any

from roadwave.kernels import Real, Vector, maximum, where
from roadwave.models import secular
from roadwave.models.base import Block, Model
from roadwave.models.speed_laws import SpeedLaw

LEAST_SPEED = 1e-12
"""At a standstill the Jacobian is defective, so its eigenvectors are taken just before."""


class MulticlassLWR(Model):
    max_speeds: Vector
    law: SpeedLaw
    poles: Vector
    """The speeds in rising order, over the fastest, with ties parted by a hair."""
    ranks: Vector
    """Each class's own pole."""

    @classmethod
    def build(cls, max_speeds: list[float], law: SpeedLaw) -> "MulticlassLWR":
        own = secular.distinct([speed / max(max_speeds) for speed in max_speeds])
        return cls(Vector.of(max_speeds), law, Vector.of(sorted(own)), Vector.of(own))

    def flux(self, u: Vector) -> Vector:
        return self.max_speeds * u * self.law.speed(u.sum())

    def vehicles(self, u: Vector) -> Real:
        return u.sum()

    def velocity(self, u: Vector) -> Real:
        present = maximum(0.0, u)
        total, fastest = present.sum(), self.max_speeds.max()
        mean = (self.max_speeds @ present) / maximum(1e-300, total)
        return where(total > 1e-12 * self.law.critical(), mean, fastest) * self.law.speed(u.sum())

    def wave_speed(self, u: Vector) -> Real:
        """The eigenvalues interlace with the classes' speeds, which bounds them."""
        speed, lag = self.law.speed(u.sum()), -self.law.derivative(u.sum()) * (self.max_speeds @ u)
        return maximum(abs(speed) * self.max_speeds.max(), lag - speed * self.max_speeds.min())

    def speed_bound(self) -> Real:
        return self.max_speeds.max() * self.law.steepest(0.0, self.law.inflection())

    def weights(self, u: Vector) -> Vector:
        """Those of the Jacobian over V and the fastest speed. A floor stands for absent classes."""
        total = maximum(0.0, u.sum())
        rate = -self.law.derivative(total) / maximum(LEAST_SPEED, self.law.speed(total))
        return maximum(secular.LEAST_WEIGHT, self.ranks * u * rate)

    def decompose(self, block: Block, count: int) -> None:
        for i in range(count):
            block.weights[i] = self.weights(block.states[i])
        secular.decompose(self.ranks, self.poles, block, count)

    def faults(self, values: Vector) -> Iterator[tuple[int, Any, str]]:
        yield from super().faults(values)
        too_many = values.sum() > self.law.jam() * (1 + 1e-14)
        yield 0, too_many, "must not, summed over the classes, exceed the jam density"
