"""The MUSCL-Hancock scheme (van Leer 1984): limited slopes, half a step, then the face flux.

Limited slopes do not keep a system admissible, least of all near a vacuum. A cell that would
leave the admissible states takes the step again at first order, with its neighbours.
"""

from typing import Any, Self

from roadwave.grid.network import Network
from roadwave.kernels import Field, Real, larger, minimum
from roadwave.schemes.base import Projection, Scheme, conserve
from roadwave.schemes.faces import Faces
from roadwave.schemes.limiters import LIMITERS, Limiter

_ROUNDING = 1e-13
_MOST_RETRIES = 20


class Muscl(Scheme):
    limiter: Limiter
    retries: int
    faces: Faces
    upstream: Field
    downstream: Field
    flux: Field
    troubled: Field

    @classmethod
    def build(cls, network: Network, initial: Projection, limiter: str, flux: str) -> Self:
        u = network.mesh.field(initial(0)[0])
        retries = 0 if limiter == "none" else _MOST_RETRIES
        faces = Faces.build(network.mesh, u, flux)
        return cls(network, u, LIMITERS[limiter], retries, faces, *(u.like() for _ in range(4)))

    def prepare(self, time: float) -> float:
        self.network.fill_ghosts(self.u, time)
        return self.faces.speeds.call(self.u, self.u)

    def step(self, time: float, dt: float) -> float:
        network, upstream, downstream = self.network, self.upstream, self.downstream
        self.predict(dt)
        for attempt in range(self.retries + 1):
            network.fill_ghosts(upstream, time + 0.5 * dt)
            network.fill_ghosts(downstream, time + 0.5 * dt)
            self.faces.fluxes.call(upstream, downstream, self.flux)
            network.couple(upstream, downstream, self.flux, self.faces.fastest[0], time, dt)
            if attempt == self.retries or self.admissible(dt) or not self.flatten(dt):
                break
        network.count(self.flux, dt)
        conserve(network.mesh, self.u, self.flux, dt)
        return 0.0

    def predict(self, dt: float) -> None:
        """Each cell's edge states, half a step on."""
        mesh, u = self.network.mesh, self.u
        for road in range(mesh.roads):
            model, ratio = mesh.model(road), 0.5 * dt / mesh.width[road]
            for i in range(mesh.first[road], mesh.stop[road]):
                half = 0.5 * self.limiter.slope(u[i] - u[i - 1], u[i + 1] - u[i])
                behind, ahead = u[i] - half, u[i] + half
                change = ratio * (model.flux(behind) - model.flux(ahead))
                self.upstream[i], self.downstream[i] = behind + change, ahead + change

    def excess(self, model: Any, i: int, ratio: float) -> Real:
        """How far the step would take this cell out of the admissible states."""
        new = self.u[i] - ratio * (self.flux[i + 1] - self.flux[i])
        return minimum(0.0, model.margins(new).min() + _ROUNDING * model.vehicles(new))

    def admissible(self, dt: float) -> bool:
        mesh, worst = self.network.mesh, 0.0
        for road in range(mesh.roads):
            model, ratio = mesh.model(road), dt / mesh.width[road]
            for i in range(mesh.first[road], mesh.stop[road]):
                worst = larger(worst, self.excess(model, i, ratio))
        return worst == 0.0

    def flatten(self, dt: float) -> bool:
        """Take the slopes from troubled cells and their neighbours. Was there any to take?"""
        mesh, u, troubled, changed = self.network.mesh, self.u, self.troubled, False
        for road in range(mesh.roads):
            model, ratio = mesh.model(road), dt / mesh.width[road]
            for i in range(mesh.first[road], mesh.stop[road]):
                troubled[i] = self.excess(model, i, ratio) != 0.0
        self.network.fill_ghost_slopes(troubled)
        for road in range(mesh.roads):
            for i in range(mesh.first[road], mesh.stop[road]):
                if troubled[i - 1][0] + troubled[i][0] + troubled[i + 1][0] > 0.0:
                    tilt = abs(self.upstream[i] - u[i]) + abs(self.downstream[i] - u[i])
                    changed |= tilt.sum() != 0.0
                    self.upstream[i] = self.downstream[i] = u[i]
        return changed
