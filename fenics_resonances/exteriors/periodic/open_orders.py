"""The diffraction orders that are open at a real frequency, as plane waves with their amplitudes and powers.

An order is a exp(iK·x), with K = (κ, ±β). A scalar has one amplitude a. Light has two, with

    E = a_s ŝ + a_p p̂,    ŝ = ẑ × κ/|κ|,    p̂ = ŝ × K/k,

where κ/|κ| is x̂ for an order along the normal. Through a unit of area, each carries ω times the power Re(ρβ)|a|².
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenics_resonances.exteriors.periodic.faces import OpenFaces
from fenics_resonances.exteriors.periodic.harmonics import UP, Polarisation
from fenics_resonances.scaled.diffraction import UPPER, HalfSpace, Orders, half_spaces
from fenics_resonances.scaled.medium import SAME_VALUE
from fenics_resonances.scaled.structure import ScaledStructure


def is_transparent(half_space: HalfSpace, frequency: float) -> bool:
    """Whether waves of a real frequency travel in it, and without loss."""
    coefficients = half_space.medium.uniform(frequency)
    return bool((abs(coefficients.imag) < SAME_VALUE * coefficients.real).all())


def transparent_sides(structure: ScaledStructure, frequency: float) -> list[int]:
    return [each.side for each in half_spaces(structure) if is_transparent(each, frequency)]


def absorbed_beyond(faces: OpenFaces, sides: Sequence[int], frequency: float, harmonics: np.ndarray) -> float:
    """ω times the power Σ Im g |w|² that enters the other half-spaces.

    Args:
        sides: Those of the half-spaces that don't count.
        frequency: A real one.
        harmonics: The amplitude w of each of the faces' harmonics.
    """
    power = 0.0
    for symbol, amplitude in zip(faces.symbols[: faces.kept], harmonics):
        if symbol.half_space.side not in sides:
            power += float(np.imag(symbol(frequency))) * abs(amplitude) ** 2
    return power


@dataclass(frozen=True)
class OpenOrders:
    """Those of both faces, the upper first. The phase of an amplitude is that at the middle of the order's face.

    Where a method takes frequencies, the axes of its result follow theirs. They may be complex.

    Attributes:
        sides: The half-space of each order.
        lateral: κ, as rows.
        moduli: |κ|, as the orders' symbols have it.
        of_harmonics: By (order, polarisation, harmonic), from the amplitudes of the faces' harmonics to those of the
            orders' fields along the faces.
    """

    structure: ScaledStructure
    faces: OpenFaces
    sides: np.ndarray
    lateral: np.ndarray
    moduli: np.ndarray
    of_harmonics: np.ndarray

    @classmethod
    def of(cls, structure: ScaledStructure, faces: OpenFaces, frequency: float, sides: Sequence[int]) -> "OpenOrders":
        """Those that are open at a real frequency.

        Args:
            faces: Of the whole cell. A face then has as many waves as harmonics, with the same symbols.
            sides: Those of the half-spaces that are wanted.
        """
        polarisations = Polarisation.all_of(structure)
        count = len(faces.symbols)
        own_sides, lateral, moduli, blocks = [], [], [], []
        for face, harmonics in zip(faces.harmonics, faces.by_face(np.arange(count))):
            half_space = face.symbols[0].half_space
            of_waves = np.array([symbol.modulus for symbol in face.symbols])
            kinds = np.array([symbol.polarisation for symbol in face.symbols])
            is_open = half_space.is_open(of_waves, frequency) & (half_space.side in sides)
            waves = np.column_stack([np.flatnonzero(is_open & (kinds == kind)) for kind in polarisations])
            block = np.zeros((*waves.shape, count), complex)
            block[..., harmonics] = face.combinations[waves] / np.sqrt(faces.area)
            blocks.append(block)
            own_sides.append(np.full(len(waves), half_space.side))
            lateral.append(face.lateral[waves[:, 0]])
            moduli.append(of_waves[waves[:, 0]])
        arrays = [np.concatenate(parts) for parts in (own_sides, lateral, moduli, blocks)]
        return cls(structure, faces, *arrays)

    def __len__(self) -> int:
        return len(self.sides)

    def number_of(self, side: int, lateral: np.ndarray) -> int:
        """That of the order in a half-space whose κ is nearest to this one."""
        distances = np.linalg.norm(self.lateral - lateral, axis=1)
        return int(np.where(self.sides == side, distances, np.inf).argmin())

    def _media(self, omega: np.ndarray | complex) -> np.ndarray:
        """ρ, k and β along a new first axis, by order."""
        frequencies = np.asarray(omega)[..., None]
        values = np.zeros((3, *np.shape(omega), len(self)), complex)
        for half_space in half_spaces(self.structure):
            is_own = self.sides == half_space.side
            values[0][..., is_own] = half_space.medium.uniform(frequencies)[0]
            values[1][..., is_own] = frequencies * np.sqrt(half_space.squared_index(frequencies))
            values[2][..., is_own] = half_space.normal_wavenumber(self.moduli[is_own], frequencies)
        return values

    def wavevectors(self, omega: np.ndarray | complex, is_incoming: bool = False) -> np.ndarray:
        """K by (order, coordinate), of the waves that leave or of those that come in."""
        _, _, normal = self._media(omega)
        headings = -self.sides if is_incoming else self.sides
        last_axis = np.eye(self.structure.dimension)[-1]
        return self.lateral + (headings * normal)[..., None] * last_axis

    def admittances(self, omega: np.ndarray | complex) -> np.ndarray:
        """ω times the power that each order of unit amplitude carries through the face."""
        rho, _, normal = self._media(omega)
        return (rho * normal).real * self.faces.area

    def polarisations(self, omega: complex, is_incoming: bool = False) -> np.ndarray:
        """The fields of unit amplitude by (order, polarisation, component): ŝ and p̂, or for a scalar 1."""
        if not self.structure.physics.is_vector:
            return np.ones((len(self), 1, 1))
        _, wavenumbers, _ = self._media(omega)
        across = np.cross(UP, Orders(self.lateral).bearings)
        in_plane = np.cross(across, self.wavevectors(omega, is_incoming)) / wavenumbers[:, None]
        return np.stack([across, in_plane], axis=1)

    def _along_face(self, omega: complex, is_incoming: bool) -> np.ndarray:
        """The part of those fields that lies along the face, by (order, polarisation): 1, or ±β/k for p."""
        parts = np.ones(self.of_harmonics.shape[:2], complex)
        if self.structure.physics.is_vector:
            in_plane = self.polarisations(omega, is_incoming)[:, 1]
            parts[:, 1] = (in_plane * Orders(self.lateral).bearings).sum(axis=1)
        return parts

    def outgoing(self, omega: complex, harmonics: np.ndarray) -> np.ndarray:
        """The amplitudes by (order, polarisation) of an outgoing field, from those of the faces' harmonics."""
        return self.of_harmonics @ harmonics / self._along_face(omega, is_incoming=False)

    def incoming(self, omega: complex, order: int, amplitudes: np.ndarray) -> np.ndarray:
        """The amplitudes of the faces' harmonics in a wave that comes in.

        Args:
            order: Its number among these.
            amplitudes: By polarisation.
        """
        along_face = amplitudes * self._along_face(omega, is_incoming=True)[order]
        return self.faces.area * along_face @ self.of_harmonics[order].conj()

    def phases_at_origin(self, omega: np.ndarray | complex, is_incoming: bool = False) -> np.ndarray:
        """Each order at the origin of the user's coordinates, over itself at the middle of its face."""
        cell = self.faces.cell
        origin = self.structure.frame.scaled(np.zeros((1, self.structure.dimension)))
        offsets = np.repeat(origin, len(self), axis=0)
        offsets[:, -1] -= np.where(self.sides == UPPER, cell.upper[-1], cell.lower[-1])
        return np.exp(1j * (self.wavevectors(omega, is_incoming) * offsets).sum(axis=-1))

    def indices(self, vectors: Sequence[Sequence[float]], bloch: np.ndarray) -> np.ndarray:
        """The integers m in κ = Σ (blochⱼ + mⱼ) bⱼ by (order, vector), for the user's vectors and their fractions."""
        turns = self.lateral @ np.transpose(vectors) / (2 * np.pi * self.structure.frame.length)
        return np.rint(turns - bloch).astype(int)
