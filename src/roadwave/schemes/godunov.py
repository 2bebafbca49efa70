"""Godunov's first-order scheme (1959): the flux of the exact Riemann solution at each face."""

from typing import Self

from roadwave.grid.network import Network
from roadwave.kernels import Field
from roadwave.schemes.base import Projection, Scheme, conserve
from roadwave.schemes.faces import Faces


class Godunov(Scheme):
    faces: Faces
    flux: Field

    @classmethod
    def build(cls, network: Network, initial: Projection) -> Self:
        u = network.mesh.field(initial(0)[0])
        return cls(network, u, Faces.build(network.mesh, u, "godunov"), u.like())

    def prepare(self, time: float) -> float:
        self.network.fill_ghosts(self.u, time)
        return 0.0 if self.network.paced else self.faces.speeds.call(self.u, self.u)

    def step(self, time: float, dt: float) -> float:
        network, u, flux = self.network, self.u, self.flux
        self.faces.fluxes.call(u, u, flux)
        network.couple(u, u, flux, self.faces.fastest[0], time, dt)
        network.count(flux, dt)
        conserve(network.mesh, u, flux, dt)
        return 0.0
