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
from fenics_resonances.scaled.coefficients import Coefficients, Quantity
from fenics_resonances.scaled.physics import PHYSICS, Physics, Values

# The relative step of central differences of the materials' own closed forms.
STEP = 1e-6
# Coefficients that agree to this share are the same.
SAME_VALUE = 1e-12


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

    def relative(self, values: Values) -> Coefficients:
        """ρ and η for given values of the material, divided by the background's."""
        rho, eta = self.physics.coefficients(values, self.background.values.get("density", 1.0))
        rho_outside, eta_outside = self.physics.coefficients(self.background.values)
        return Coefficients.of_numbers(rho / rho_outside, eta / eta_outside)

    def profile(self, x: np.ndarray) -> Coefficients:
        """The parts of ρ and η that depend on space, at scaled points whose coordinates are on the last axis."""
        if self.is_wall:
            parts = Coefficients.of_numbers(0, 0)
        elif self.dispersion:
            parts = Coefficients.of_numbers(1, 1)
        else:
            parts = self.relative(self.values(x))
        return parts.spread(x.shape[:-1])

    def factors(self, omega: Quantity) -> np.ndarray:
        """The parts of ρ and η that depend on frequency, along a new first axis."""
        parts = self.physics.coefficients({"permittivity": self.dispersion(omega)}) if self.dispersion else (1, 1)
        return np.array([np.broadcast_to(part, np.shape(omega)) for part in parts], dtype=complex)

    def at(self, x: np.ndarray, omega: np.ndarray) -> Coefficients:
        """ρ and η by (point, frequency). Without dispersion, the last axis has the length one."""
        profile = self.profile(x).with_frequency_axis()
        if not self.dispersion:
            return profile
        of_rho, of_eta = self.factors(omega)
        return Coefficients(profile.rho * of_rho, profile.eta * of_eta)

    def uniform(self, omega: Quantity) -> np.ndarray:
        """ρ and η of an isotropic medium that isn't graded, such as a layer, along a new first axis."""
        profile = self.profile(np.zeros(len(self.frame.center))).isotropic()
        return profile.reshape(2, *[1] * np.ndim(omega)) * self.factors(omega)

    def slope(self, key: str, x: np.ndarray, omega: np.ndarray) -> Coefficients:
        """dρ/dp and dη/dp by (point, frequency), for one of the material's values.

        Args:
            key: That of p. For a dispersive material it is "permittivity", and p is added to that.
            x: Scaled points, with their coordinates on the last axis.
            omega: Scaled frequencies.
        """
        values = {name: np.expand_dims(value, -1) for name, value in self.values(x).items()}
        if model := self.material.drude_lorentz:
            values = {key: model.permittivity(omega * self.model_frequency)}
        step = STEP * abs(values[key])
        ahead = self.relative(values | {key: values[key] + step})
        behind = self.relative(values | {key: values[key] - step})
        return ahead.minus(behind).scaled(1 / (2 * step)).spread((*x.shape[:-1], len(omega)))

    def has_symmetries(self, matrices: np.ndarray, x: np.ndarray) -> bool:
        """Whether C(Rx) = R C(x) Rᵀ for both coefficients, at scaled points that are rows, for some matrices R."""
        here = self.profile(x)
        for matrix in matrices:
            for own, of_image in zip(here, self.profile(x @ matrix.T)):
                mismatch = abs((own.reflected(matrix) - of_image).values).reshape(len(x), -1).max(axis=1)
                if (mismatch > SAME_VALUE * abs(own.values).reshape(len(x), -1).max(axis=1)).any():
                    return False
        return True

    @cached_property
    def is_background(self) -> bool:
        constant = not (self.dispersion or self.material.graded or self.is_wall)
        return constant and np.allclose(self.relative(self.material.values).principal_pairs(), 1, rtol=0, atol=1e-15)
