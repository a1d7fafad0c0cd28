"""The coefficients ρ and η of one region, relative to the background's."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fenics_resonances.dispersion.fit import MaterialFit
from fenics_resonances.dispersion.measured import MeasuredDispersion
from fenics_resonances.dispersion.permittivity import Dispersion
from fenics_resonances.errors import InputError
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.problem.formula import parse_formula
from fenics_resonances.problem.materials import Material
from fenics_resonances.problem.model import Problem
from fenics_resonances.scaled.physics import PHYSICS, Physics, Quantity, Values


def has_gain(rho: np.ndarray | complex, eta: np.ndarray | complex) -> bool:
    """Whether any of these coefficients amplify, with the time factor exp(-iωt)."""
    return bool(np.any(np.imag(rho) > 0) or np.any(np.imag(eta) < 0))


def are_alike(problem: Problem, first: str | Material | None, second: str | Material | None) -> bool:
    """Whether two materials have the same uniform coefficients, however they are written."""
    materials = [problem.material(given) for given in (first, second)]
    if any(material.graded for material in materials):
        return False
    if not all(material.values for material in materials):
        return materials[0] == materials[1]
    physics, density = PHYSICS[problem.physics], problem.material(problem.background).values.get("density", 1.0)
    own, other = (np.array(physics.coefficients(material.values, density)) for material in materials)
    return np.allclose(own / other, 1, rtol=1e-14, atol=0)


@dataclass(frozen=True)
class Medium:
    """ρ and η, each the product of a profile in space and a factor in frequency.

    Attributes:
        name: The material's name, or where the problem uses it.
        material: With a metal's name or a file replaced by its Drude-Lorentz model.
        origin: From where a formula's r is measured, in the user's coordinates.
        model_frequency: The scaled unit of frequency, in the unit of that model.
        data: The optical data of that model, if ε is to be taken from them. That holds at real frequencies only.
    """

    name: str
    material: Material
    background: Material
    physics: Physics
    frame: Frame
    origin: tuple[float, ...]
    model_frequency: float = 1.0
    data: MaterialFit | None = field(default=None, compare=False)

    @property
    def is_wall(self) -> bool:
        """A wall has no cells, and its coefficients count as zero."""
        return bool(self.material.wall)

    @property
    def is_essential_wall(self) -> bool:
        return self.is_wall and self.material.wall == self.physics.essential_wall

    @property
    def may_absorb(self) -> bool:
        return bool(self.dispersion) or any(not isinstance(value, float) for value in self.material.values.values())

    @cached_property
    def dispersion(self) -> Dispersion | None:
        """The relative permittivity, if it depends on frequency."""
        if not self.material.drude_lorentz:
            return None
        permittivity_outside = self.physics.speed(self.background.values) ** -2
        model = Dispersion.scaled(self.material.drude_lorentz, self.model_frequency, permittivity_outside)
        if self.data is None:
            return model
        return MeasuredDispersion(**vars(model), fit=self.data, unit=self.model_frequency, outside=permittivity_outside)

    def _value(self, key: str, value: Any, x: np.ndarray) -> Quantity:
        if not (isinstance(value, str) or callable(value)):
            return value
        points = self.frame.unscaled(x.reshape(-1, x.shape[-1]))
        xyz = np.pad(points, ((0, 0), (0, 3 - points.shape[1]))).T
        with np.errstate(all="ignore"):
            if callable(value):
                result = np.asarray(value(xyz), dtype=complex)
            else:
                variables = dict(zip("xyz", xyz), r=np.linalg.norm(points - self.origin, axis=1))
                result = parse_formula(value)[0](variables)
        if result.shape not in ((), (len(points),)):
            raise InputError(f"{self.name}.{key}: the callable must map coordinates of shape (3, n) to n values")
        result = np.broadcast_to(result, len(points))
        if (bad := ~np.isfinite(result) | (result == 0)).any():
            raise InputError(f"{self.name}.{key}: is zero or not finite at {points[bad][0].round(9).tolist()}")
        return result.reshape(x.shape[:-1])

    def values(self, x: np.ndarray) -> dict[str, Quantity]:
        """The material's values at scaled points, whose coordinates are on the last axis."""
        return {key: self._value(key, value, x) for key, value in self.material.values.items()}

    def relative(self, values: Values) -> tuple[Quantity, Quantity]:
        """(ρ, η) for given values, divided by the background's."""
        rho, eta = self.physics.coefficients(values, self.background.values.get("density", 1.0))
        rho_outside, eta_outside = self.physics.coefficients(self.background.values)
        return rho / rho_outside, eta / eta_outside

    def profile(self, x: np.ndarray) -> np.ndarray:
        """The parts of ρ and η that depend on space, along a new first axis."""
        if self.is_wall:
            return np.zeros((2, *x.shape[:-1]), complex)
        parts = (1, 1) if self.dispersion else self.relative(self.values(x))
        return np.array([np.broadcast_to(part, x.shape[:-1]) for part in parts], dtype=complex)

    def factors(self, omega: Quantity) -> np.ndarray:
        """The parts of ρ and η that depend on frequency, along a new first axis."""
        parts = self.physics.coefficients({"permittivity": self.dispersion(omega)}) if self.dispersion else (1, 1)
        return np.array([np.broadcast_to(part, np.shape(omega)) for part in parts], dtype=complex)

    def coefficients(self, x: np.ndarray, omega: np.ndarray) -> np.ndarray:
        """ρ and η by (coefficient, point, frequency), for points that are rows."""
        return self.profile(x)[..., None] * self.factors(omega)[:, None]

    def uniform(self, omega: Quantity) -> np.ndarray:
        """ρ and η of a medium that isn't graded, along a new first axis."""
        profile = self.profile(np.zeros(len(self.frame.center)))
        return profile.reshape(2, *[1] * np.ndim(omega)) * self.factors(omega)

    @cached_property
    def is_background(self) -> bool:
        constant = not (self.dispersion or self.material.graded or self.is_wall)
        return constant and np.allclose(np.array(self.relative(self.material.values)), 1, rtol=0, atol=1e-15)
