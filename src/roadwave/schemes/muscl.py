"""The MUSCL-Hancock scheme (van Leer 1984): limited slopes, half a step, then the face flux.

Limited slopes do not keep a system admissible, least of all near a vacuum. A cell that would
leave the admissible states takes the step again at first order, with its neighbours.
"""

from typing import Any, Self

from roadwave.grid.network import Network
from roadwave.kernels import Field, Vector, inline
from roadwave.schemes.base import Projection, Scheme, flushed
from roadwave.schemes.faces import Faces
from roadwave.schemes.limiters import LIMITERS, Limiter
from roadwave.schemes.variables import Conserved, variables_for

_ROUNDING = 1e-13
_MOST_RETRIES = 20


@inline
def _inadmissible(model: Any, u: Vector) -> bool:
    return model.margins(u).min() < -_ROUNDING * model.vehicles(u)


class Muscl(Scheme):
    limiter: Limiter
    variables: Conserved
    retries: int
    faces: Faces
    upstream: Field
    downstream: Field
    flux: Field
    before: Field
    troubled: Field

    @classmethod
    def build(cls, network: Network, initial: Projection, limiter: str, flux: str) -> Self:
        u = network.mesh.field(initial(0)[0])
        retries = 0 if limiter == "none" else _MOST_RETRIES
        limiting = LIMITERS[limiter], variables_for(network.mesh.cell_model), retries
        faces = Faces.build(network.mesh, u, flux)
        return cls(network, u, *limiting, faces, *(u.like() for _ in range(5)))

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
            if self.advance(dt) or attempt == self.retries or not self.flatten():
                break
            self.undo()
        network.count(self.flux, dt)
        return 0.0

    def predict(self, dt: float) -> None:
        """Each cell's edge states, half a step on."""
        mesh, u, variables = self.network.mesh, self.u, self.variables
        for road in range(mesh.roads):
            model, ratio = mesh.model(road), 0.5 * dt / mesh.width[road]
            for i in range(mesh.first[road], mesh.stop[road]):
                left, right = variables.bases(model, u[i])
                steps = (
                    variables.split(left, u[i] - u[i - 1]),
                    variables.split(left, u[i + 1] - u[i]),
                )
                half = variables.join(right, self.limiter.half_slope(steps[0], steps[1]))
                behind, ahead = u[i] - half, u[i] + half
                change = ratio * (model.flux(behind) - model.flux(ahead))
                self.upstream[i], self.downstream[i] = behind + change, ahead + change

    def advance(self, dt: float) -> bool:
        """Take the step, and keep the state before it. Are all cells admissible?"""
        mesh, u, flux, troubled = self.network.mesh, self.u, self.flux, 0
        for road in range(mesh.roads):
            model, ratio = mesh.model(road), dt / mesh.width[road]
            for i in range(mesh.first[road], mesh.stop[road]):
                self.before[i] = old = u[i]
                u[i] = new = flushed(old - ratio * (flux[i + 1] - flux[i]))
                troubled += _inadmissible(model, new)
        return troubled == 0

    def undo(self) -> None:
        mesh = self.network.mesh
        for road in range(mesh.roads):
            for i in range(mesh.first[road], mesh.stop[road]):
                self.u[i] = self.before[i]

    def flatten(self) -> bool:
        """Take the slopes from troubled cells and their neighbours. Was there any to take?"""
        mesh, u, troubled, changed = self.network.mesh, self.before, self.troubled, False
        for road in range(mesh.roads):
            for i in range(mesh.first[road], mesh.stop[road]):
                troubled[i] = _inadmissible(mesh.model(road), self.u[i])
        self.network.fill_ghost_slopes(troubled)
        for road in range(mesh.roads):
            for i in range(mesh.first[road], mesh.stop[road]):
                if troubled[i - 1][0] + troubled[i][0] + troubled[i + 1][0] > 0.0:
                    tilt = abs(self.upstream[i] - u[i]) + abs(self.downstream[i] - u[i])
                    changed |= tilt.sum() != 0.0
                    self.upstream[i] = self.downstream[i] = u[i]
        return changed
