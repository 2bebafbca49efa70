"""Finite-volume WENO5 (Shu 1998): each cell's edge values from the means, then any face flux.

With Godunov's flux it smears a fan's corners less than Lax-Friedrichs splitting does.
"""

from typing import ClassVar, Self

from roadwave.grid.network import Network
from roadwave.kernels import Field, Real, inline
from roadwave.schemes.base import SSP_RK3, Projection, Scheme, staged
from roadwave.schemes.faces import Faces
from roadwave.schemes.weno.fluxes import smoothness


@inline
def deviations(far: Real, behind: Real, ahead: Real, beyond: Real, epsilon: float) -> Real:
    """A cell's two edge values less its mean, from the four differences around it."""
    first, second, third = smoothness(far, behind, ahead, beyond, epsilon)
    early, late = first * (2.0 * behind - far - ahead), third * (2.0 * ahead - behind - beyond)
    up = (early + 2.0 / 3.0 * late) / (first + 2.0 * second + 1 / 3 * third)
    down = (2.0 / 3.0 * early + late) / (1 / 3 * first + 2.0 * second + third)
    return -1 / 6 * (up + 2.0 * behind + ahead), 1 / 6 * (down + behind + 2.0 * ahead)


class FiniteVolumeWeno(Scheme):
    ghosts: ClassVar[int] = 3

    epsilon: float
    faces: Faces
    start: Field
    upstream: Field
    downstream: Field
    flux: Field

    @classmethod
    def build(cls, network: Network, initial: Projection, flux: str, epsilon: float) -> Self:
        u = network.mesh.field(initial(0)[0])
        faces = Faces.build(network.mesh, u, flux)
        return cls(network, u, epsilon, faces, *(u.like() for _ in range(4)))

    def prepare(self, time: float) -> float:
        self.network.fill_ghosts(self.u, time)
        return self.faces.speeds.call(self.u, self.u)

    def step(self, time: float, dt: float) -> float:
        network, upstream, downstream = self.network, self.upstream, self.downstream
        for i in range(network.mesh.slots):
            self.start[i] = self.u[i]
        for delay, share, weight in SSP_RK3:
            network.fill_ghosts(self.u, time + delay * dt)
            self.reconstruct()
            self.faces.fluxes.call(upstream, downstream, self.flux)
            network.couple(upstream, downstream, self.flux, self.faces.fastest[0], time, dt)
            network.count(self.flux, weight * dt)
            self.update(share, dt)
        return 0.0

    def reconstruct(self) -> None:
        u = self.u
        for i in range(2, self.network.mesh.slots - 2):
            far, behind = u[i - 1] - u[i - 2], u[i] - u[i - 1]
            up, down = deviations(far, behind, u[i + 1] - u[i], u[i + 2] - u[i + 1], self.epsilon)
            self.upstream[i], self.downstream[i] = u[i] + up, u[i] + down

    def update(self, share: float, dt: float) -> None:
        mesh, u, start, flux = self.network.mesh, self.u, self.start, self.flux
        for road in range(mesh.roads):
            ratio = dt / mesh.width[road]
            for i in range(mesh.first[road], mesh.stop[road]):
                u[i] = staged(u[i], start[i], ratio * (flux[i + 1] - flux[i]), share)
