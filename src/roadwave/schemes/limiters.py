"""Slope limiters, as symmetric functions of the differences on the two sides of a cell."""

from roadwave.kernels import Struct, Vector, clip, inline, maximum, minimum, where


@inline
def minmod(first: Vector, second: Vector) -> Vector:
    return clip(first, minimum(0.0, second), maximum(0.0, second))


class Limiter(Struct):
    def slope(self, behind: Vector, ahead: Vector) -> Vector:
        raise NotImplementedError

    def half_slope(self, behind: Vector, ahead: Vector) -> Vector:
        return 0.5 * self.slope(behind, ahead)


class Minmod(Limiter):
    def slope(self, behind: Vector, ahead: Vector) -> Vector:
        return minmod(behind, ahead)


class VanLeer(Limiter):
    def slope(self, behind: Vector, ahead: Vector) -> Vector:
        return (behind * abs(ahead) + abs(behind) * ahead) / (abs(behind) + abs(ahead) + 1e-300)


class MonotonizedCentral(Limiter):
    def slope(self, behind: Vector, ahead: Vector) -> Vector:
        return 2.0 * self.half_slope(behind, ahead)

    def half_slope(self, behind: Vector, ahead: Vector) -> Vector:
        low, high = minimum(0.0, maximum(behind, ahead)), maximum(0.0, minimum(behind, ahead))
        return clip(0.25 * (behind + ahead), low, high)


class Superbee(Limiter):
    def slope(self, behind: Vector, ahead: Vector) -> Vector:
        first, second = minmod(2.0 * behind, ahead), minmod(behind, 2.0 * ahead)
        return where(abs(first) > abs(second), first, second)


class Unlimited(Limiter):
    def slope(self, behind: Vector, ahead: Vector) -> Vector:
        return 0.5 * (behind + ahead)


LIMITERS: dict[str, Limiter] = {
    "minmod": Minmod(),
    "van-leer": VanLeer(),
    "mc": MonotonizedCentral(),
    "superbee": Superbee(),
    "none": Unlimited(),
}
