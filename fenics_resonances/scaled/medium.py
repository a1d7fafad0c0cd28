"""The coefficients ρ and η of one region, relative to the background's."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fenics_resonances.dispersion.fit import MaterialFit
from fenics_resonances.dispersion.measured import MeasuredDispersion
from fenics_resonances.dispersion.permittivity import Dispersion
from fenics_resonances.errors import InputError
from fenics_resonances.geometries.frame import Frame
from fenics_resonances.problem.formula import parse_formula
from fenics_resonances.problem.materials import Material
from fenics_resonances.problem.model import Problem
from fenics_resonances.scaled.coefficients import Coefficient, Coefficients, Quantity
from fenics_resonances.scaled.physics import PHYSICS, Physics, Values

# The relative step of central differences of the materials' own closed forms.
STEP = 1e-6
# Coefficients that agree to this share are the same.
SAME_VALUE = 1e-12
# Two ways to write one material, such as by n and by ε, give coefficients that agree to this share.
SAME_MATERIAL = 1e-14
# A medium whose relative coefficients are this close to 1 is the background.
SAME_AS_BACKGROUND = 1e-15

# A graded value of a material: a formula, or a function of the user's coordinates, whose shape is (3, n).
Graded = str | Callable[[np.ndarray], np.ndarray]


def has_gain(rho: np.ndarray | complex, eta: np.ndarray | complex) -> bool:
    """Whether any of these coefficients amplify, with the time factor exp(-iωt)."""
    return bool(np.any(np.imag(rho) > 0) or np.any(np.imag(eta) < 0))


def _density(background: Material) -> float:
    """The density of a fluid that gives none, which is the background's."""
    return background.values.get("density", 1.0)


def are_alike(problem: Problem, first: str | Material | None, second: str | Material | None) -> bool:
    """Whether two materials have the same uniform coefficients, however they are written.

    Args:
        problem: It gives the physics, the background and the materials' names.
        first: A material, or its name.
        second: Another.
    """
    one = problem.material(first)
    other = problem.material(second)
    if one.graded or other.graded:
        return False
    if not one.values or not other.values:
        # Walls and dispersive materials have no values to compare.
        return one == other
    physics = PHYSICS[problem.physics]
    density = _density(problem.material(problem.background))
    of_one = np.array(physics.coefficients(one.values, density))
    of_other = np.array(physics.coefficients(other.values, density))
    return np.allclose(of_one / of_other, 1, rtol=SAME_MATERIAL, atol=0)


def _largest_entries(coefficient: Coefficient) -> np.ndarray:
    """The largest modulus of a coefficient's entries at each of some points."""
    moduli = abs(coefficient.values)
    return moduli.reshape(len(moduli), -1).max(axis=1)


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
        """Whether it is a wall at which the unknown vanishes."""
        return self.is_wall and self.material.wall == self.physics.essential_wall

    @property
    def may_absorb(self) -> bool:
        """Whether it is dispersive, or has any value but a real number."""
        if self.dispersion:
            return True
        values = self.material.values.values()
        return not all(isinstance(value, float) for value in values)

    @cached_property
    def dispersion(self) -> Dispersion | None:
        """The relative permittivity, if it depends on frequency."""
        if not self.material.drude_lorentz:
            return None
        outside = self.physics.speed(self.background.values) ** -2
        model = Dispersion.scaled(self.material.drude_lorentz, self.model_frequency, outside)
        if self.data is None:
            return model
        return MeasuredDispersion(**vars(model), fit=self.data, unit=self.model_frequency, outside=outside)

    def _evaluate(self, value: Graded, points: np.ndarray) -> np.ndarray:
        """A formula or a callable at the user's points, which are rows. Missing coordinates are zero."""
        xyz = np.zeros((len(points), 3))
        xyz[:, : points.shape[1]] = points
        with np.errstate(all="ignore"):
            if callable(value):
                return np.asarray(value(xyz.T), dtype=complex)
            x, y, z = xyz.T
            r = np.linalg.norm(points - self.origin, axis=1)
            formula, _ = parse_formula(value)
            return formula({"x": x, "y": y, "z": z, "r": r})

    def _graded_value(self, key: str, value: Graded, x: np.ndarray) -> np.ndarray:
        """A graded value at scaled points, checked. The key names it in messages."""
        points = self.frame.unscaled(x.reshape(-1, x.shape[-1]))
        result = self._evaluate(value, points)
        if result.shape not in ((), (len(points),)):
            raise InputError(f"{self.name}.{key}: the callable must map coordinates of shape (3, n) to n values")
        result = np.broadcast_to(result, len(points))
        is_bad = ~np.isfinite(result) | (result == 0)
        if is_bad.any():
            where = points[is_bad][0].round(9).tolist()
            raise InputError(f"{self.name}.{key}: is zero or not finite at {where}")
        return result.reshape(x.shape[:-1])

    def values(self, x: np.ndarray) -> dict[str, Quantity]:
        """The material's values at scaled points, whose coordinates are on the last axis."""
        values: dict[str, Quantity] = {}
        for key, value in self.material.values.items():
            is_graded = isinstance(value, str) or callable(value)
            values[key] = self._graded_value(key, value, x) if is_graded else value
        return values

    def relative(self, values: Values) -> Coefficients:
        """ρ and η for given values of the material, divided by the background's."""
        rho, eta = self.physics.coefficients(values, _density(self.background))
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
        factors = np.ones((2, *np.shape(omega)), complex)
        if self.dispersion:
            values = {"permittivity": self.dispersion(omega)}
            factors[0], factors[1] = self.physics.coefficients(values)
        return factors

    def at(self, x: np.ndarray, omega: np.ndarray) -> Coefficients:
        """ρ and η by (point, frequency). Without dispersion, the last axis has the length one."""
        profile = self.profile(x).with_frequency_axis()
        if not self.dispersion:
            return profile
        of_rho, of_eta = self.factors(omega)
        return Coefficients(profile.rho * of_rho, profile.eta * of_eta)

    @cached_property
    def _uniform_profile(self) -> np.ndarray:
        anywhere = np.zeros(len(self.frame.center))
        return self.profile(anywhere).isotropic()

    def uniform(self, omega: Quantity) -> np.ndarray:
        """ρ and η of an isotropic medium that isn't graded, such as a layer, along a new first axis."""
        frequency_axes = (1,) * np.ndim(omega)
        return self._uniform_profile.reshape(2, *frequency_axes) * self.factors(omega)

    def slope(self, key: str, x: np.ndarray, omega: np.ndarray) -> Coefficients:
        """dρ/dp and dη/dp by (point, frequency), for one of the material's values.

        Args:
            key: The name of p. For a dispersive material it is "permittivity", and p is added to that.
            x: Scaled points, with their coordinates on the last axis.
            omega: Scaled frequencies.
        """
        model = self.material.drude_lorentz
        if model:
            values = {key: model.permittivity(omega * self.model_frequency)}
        else:
            values = {name: np.expand_dims(value, -1) for name, value in self.values(x).items()}
        step = STEP * abs(values[key])
        ahead = self.relative(values | {key: values[key] + step})
        behind = self.relative(values | {key: values[key] - step})
        slope = ahead.minus(behind).scaled(1 / (2 * step))
        return slope.spread((*x.shape[:-1], len(omega)))

    def has_symmetries(self, matrices: np.ndarray, x: np.ndarray) -> bool:
        """Whether C(Rx) = R C(x) Rᵀ for both coefficients, at scaled points that are rows, for some matrices R."""
        here = self.profile(x)
        for matrix in matrices:
            at_images = self.profile(x @ matrix.T)
            for own, of_image in zip(here, at_images):
                mismatch = _largest_entries(own.reflected(matrix) - of_image)
                if (mismatch > SAME_VALUE * _largest_entries(own)).any():
                    return False
        return True

    @cached_property
    def is_background(self) -> bool:
        """Whether ρ = η = 1 everywhere and at all frequencies."""
        if self.dispersion or self.material.graded or self.is_wall:
            return False
        values = self.relative(self.material.values).principal_pairs()
        return np.allclose(values, 1, rtol=0, atol=SAME_AS_BACKGROUND)
