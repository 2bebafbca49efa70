"""The `model` key. Densities here are per lane; `build` makes the model of a whole road."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from roadwave.case.spec import AS_ITSELF, KeyedError, Named, Positive
from roadwave.models import pressures, speed_laws
from roadwave.models.aw_rascle import AwRascle
from roadwave.models.base import Model
from roadwave.models.greenberg import Greenberg
from roadwave.models.lwr import LWR
from roadwave.models.multiclass import MulticlassLWR

MOST_CLASSES = 200


class SpeedLawSpec(Named):
    family: ClassVar[dict[str, Any]] = {}

    def build(self, lanes: float) -> speed_laws.SpeedLaw:
        raise NotImplementedError

    def with_peak(self, peak: float) -> dict[str, float]:
        """The parameter that makes this the largest value of density * V."""
        raise NotImplementedError


class GreenshieldsSpec(SpeedLawSpec):
    name: Literal["greenshields"] = "greenshields"
    jam_density: Positive = 1.0

    def build(self, lanes: float) -> speed_laws.SpeedLaw:
        return speed_laws.Greenshields(lanes * self.jam_density)

    def with_peak(self, peak: float) -> dict[str, float]:
        return {"jam_density": 4 * peak}


class DrakeSpec(SpeedLawSpec):
    name: Literal["drake"] = "drake"
    critical_density: Positive

    def build(self, lanes: float) -> speed_laws.SpeedLaw:
        return speed_laws.Drake(lanes * self.critical_density)

    def with_peak(self, peak: float) -> dict[str, float]:
        return {"critical_density": peak * math.exp(0.5)}


class TriangularSpec(SpeedLawSpec):
    name: Literal["triangular"] = "triangular"
    critical_density: Positive
    jam_density: Positive = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.critical_density >= self.jam_density:
            raise KeyedError("critical_density", f"must be below jam_density, {self.jam_density:g}")
        return self

    def build(self, lanes: float) -> speed_laws.SpeedLaw:
        return speed_laws.Triangular(lanes * self.critical_density, lanes * self.jam_density)

    def with_peak(self, peak: float) -> dict[str, float]:
        return {"critical_density": peak}


class PressureSpec(Named):
    family: ClassVar[dict[str, Any]] = {}

    def build(self, lanes: float) -> pressures.Pressure:
        raise NotImplementedError


class PowerSpec(PressureSpec):
    name: Literal["power"] = "power"
    gamma: Positive = 1.0
    coefficient: Positive = 1.0
    jam_density: Positive = 1.0

    def build(self, lanes: float) -> pressures.Pressure:
        kind = {1.0: pressures.Linear, 2.0: pressures.Quadratic}.get(self.gamma, pressures.Power)
        return kind(self.gamma, self.coefficient, lanes * self.jam_density)


class LogarithmicSpec(PressureSpec):
    name: Literal["logarithmic"] = "logarithmic"
    coefficient: Positive
    jam_density: Positive = 1.0

    def build(self, lanes: float) -> pressures.Pressure:
        return pressures.Logarithmic(self.coefficient, lanes * self.jam_density)


AnySpeedLaw = Annotated[SpeedLawSpec, SpeedLawSpec.picker(), AS_ITSELF]
AnyPressure = Annotated[PressureSpec, PressureSpec.picker(), AS_ITSELF]


class ModelSpec(Named):
    """Subclass this, with a `name` and a `build`, and cases can use a new model."""

    family: ClassVar[dict[str, Any]] = {}

    def build(self, lanes: float) -> Model:
        raise NotImplementedError

    def classes(self) -> int | None:
        """The length of the list under `density`, where that is a list."""
        return None

    def usual_velocity(self) -> bool:
        """Whether `velocity` may be left out, for the speed law to give."""
        return False


class LWRSpec(ModelSpec):
    name: Literal["lwr"] = "lwr"
    max_speed: Positive = 1.0
    speed_law: AnySpeedLaw = GreenshieldsSpec.model_construct()

    def build(self, lanes: float) -> Model:
        return LWR(self.max_speed, self.speed_law.build(lanes))


class MulticlassSpec(ModelSpec):
    name: Literal["multiclass-lwr"] = "multiclass-lwr"
    max_speeds: Annotated[list[Positive], Field(min_length=1, max_length=MOST_CLASSES)]
    speed_law: AnySpeedLaw = GreenshieldsSpec.model_construct()

    def build(self, lanes: float) -> Model:
        return MulticlassLWR.build(self.max_speeds, self.speed_law.build(lanes))

    def classes(self) -> int:
        return len(self.max_speeds)


class AwRascleSpec(ModelSpec):
    name: Literal["aw-rascle"] = "aw-rascle"
    pressure: AnyPressure = PowerSpec.model_construct()

    def build(self, lanes: float) -> Model:
        return AwRascle(self.pressure.build(lanes))


class GreenbergSpec(ModelSpec):
    name: Literal["greenberg"] = "greenberg"
    max_speed: Positive = 1.0
    speed_law: AnySpeedLaw = GreenshieldsSpec.model_construct()
    relaxation_time: Positive = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.speed_law, TriangularSpec):
            raise KeyedError(
                "speed_law",
                "the velocity must tell the density, which in free flow under the triangular law "
                "it does not; use greenshields or drake",
            )
        return self

    def build(self, lanes: float) -> Model:
        pressure = pressures.SpeedDeficit(self.max_speed, self.speed_law.build(lanes))
        return Greenberg(pressure, relaxation_time=self.relaxation_time)

    def usual_velocity(self) -> bool:
        return True


AnyModel = Annotated[ModelSpec, ModelSpec.picker(), AS_ITSELF]
