"""What schemes, junctions and the simulation ask of a model U_t + F(U)_x = S(U).

A state `u` is the Vector of conserved variables. Methods that kernels call are written without
branches, so that they vectorise, and so that they also run in Python on arrays.
"""

from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np

from roadwave.errors import InputError
from roadwave.kernels import Field, Real, Struct, Vector, maximum
from roadwave.models.waves import RiemannSolution, Solution


class Block(Struct):
    """Some states, room for their eigenvectors, and scratch space for finding them."""

    states: Field
    left: Field
    right: Field
    weights: Field
    fitted: Field
    roots: Field
    fits: Field

    @classmethod
    def build(cls, length: int, size: int) -> Self:
        shapes: dict[str, Any] = {"states": (size,), "left": (size, size), "right": (size, size)}
        shapes |= {"weights": (size,), "fitted": (size,), "roots": (2,), "fits": (3,)}
        return cls(**{name: Field(length, shape, name=name) for name, shape in shapes.items()})


class Model(Struct):
    """A model needs `flux`, `wave_speed` and `velocity`. The rest has defaults."""

    variables: ClassVar[tuple[str, ...]] = ("density",)
    """The keys under `initial`, in the order in which `conserved` takes them."""

    def flux(self, u: Vector) -> Vector:
        raise NotImplementedError

    def wave_speed(self, u: Vector) -> Real:
        """The largest magnitude of an eigenvalue of F'(u), or a bound on it."""
        raise NotImplementedError

    def velocity(self, u: Vector) -> Real:
        raise NotImplementedError

    def riemann_speed(self, left: Vector, right: Vector) -> Real:
        """The speed of the fastest wave between two states."""
        return maximum(self.wave_speed(left), self.wave_speed(right))

    def vehicles(self, u: Vector) -> Real:
        """The density of a state, or the flow of a flux."""
        return u[0]

    def margins(self, u: Vector) -> Vector:
        """Concave functions, in units of density, none negative in an admissible state."""
        return u

    def eigenvectors(self, u: Vector) -> tuple[Vector, Vector]:
        """The left and the right eigenvectors of F'(u), each as rows, with l_k . r_k = 1."""
        raise NotImplementedError

    def decompose(self, block: Block, count: int) -> None:
        """`eigenvectors` of many states, for a model that finds them faster together."""
        for i in range(count):
            block.left[i], block.right[i] = self.eigenvectors(block.states[i])

    def relax(self, u: Vector, dt: float) -> Vector:
        """The solution of U' = S(U) after dt. It must be linear in u, for DG's coefficients."""
        return u

    # The methods below run in Python only.

    @classmethod
    def defines(cls, method: str) -> bool:
        return getattr(cls, method) is not getattr(Model, method)

    def conserved(self, values: Vector) -> Vector:
        return values

    def faults(self, values: Vector) -> Iterator[tuple[int, Any, str]]:
        """For each rule on users' values: which variable, where it is broken, and the rule."""
        for index, value in enumerate(values):
            yield index, value < 0, "must not be negative"

    def markers(self, u: Vector) -> np.ndarray:
        """The values in these states of what vehicles carry with them, if anything."""
        return np.empty(0)

    def within(self, markers: np.ndarray) -> Self:
        """The model, told the markers that occur in its run."""
        return self

    def speed_bound(self) -> Real:
        """A bound on the waves that a blocked or starved road end can send out."""
        raise NotImplementedError

    def riemann(self, left: Vector, right: Vector) -> RiemannSolution | Solution:
        """The exact solution for a jump at x = 0 between two sets of users' values."""
        raise InputError("this model has no exact Riemann solution")

    def first_speed(self, u: Vector) -> Real:
        """The least eigenvalue of F'(u)."""
        raise InputError("this model has no exact solution for smooth data")

    def simple_wave_speed(self, u: Vector) -> np.ndarray:
        """Where these states all lie on one wave curve, the speed at which each travels."""
        return self.first_speed(u)


class DemandSupplyModel(Model):
    """A model whose Godunov flux is the lesser of a demand and a supply. Junctions need one.

    The marker is what vehicles carry across a junction; 1 stands for drivers in equilibrium.
    """

    def demand(self, u: Vector) -> Real:
        """The largest flow that this state can send downstream."""
        raise NotImplementedError

    def supply(self, u: Vector, marker: Real) -> Real:
        """The largest flow of vehicles with this marker that this state can receive."""
        raise NotImplementedError

    def marker(self, u: Vector) -> Real:
        return 1.0

    def carried(self, flow: Real, marker: Real) -> Vector:
        """The flux of a flow of vehicles with this marker."""
        raise NotImplementedError

    def godunov(self, left: Vector, right: Vector) -> Vector:
        """The flux at x = 0 in the exact solution of the Riemann problem."""
        raise NotImplementedError

    def free_speed(self) -> Real:
        """The speed against which delay is measured."""
        raise NotImplementedError
