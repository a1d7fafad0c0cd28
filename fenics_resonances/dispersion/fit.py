"""A pole model beside the data that it stands for, and how far it is from them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fenics_resonances.dispersion.target import covering, size_of
from fenics_resonances.problem.materials import DrudeLorentz

# A misfit is beyond the data's scatter at this multiple of it. Noise alone stays below, in thousands of samples.
BEYOND_SCATTER = 6.0
# Tables are often smoothed or resampled, and then show no scatter. Few measurements of ε are better than this.
ACCURACY_OF_MEASUREMENTS = 3e-3
# At one or two samples, a misfit is beyond the scatter at this multiple of it.
LOSS_SCATTERS = 3.0
# ε is undetermined where two good models differ by more than this share of it.
MOST_RIVALRY = 0.1


@dataclass(frozen=True)
class MaterialFit:
    """A model and the data that it was fitted to.

    Attributes:
        energy: In eV; the window and some way beyond.
        error: The largest |ε_model - ε_data| / max(|ε_data|, 1) over the window.
        scatter: The noise of Re ε and of Im ε at each energy, as the parts of a complex number.
        reading: In words, how the file was read.
        rival: The next best model, if it follows the data about as well.
    """

    model: DrudeLorentz
    energy: np.ndarray
    permittivity: np.ndarray
    error: float
    scatter: np.ndarray
    reading: str
    rival: DrudeLorentz | None = None

    def misfit(self, samples: slice) -> np.ndarray:
        return self.model.permittivity(self.energy[samples]) - self.permittivity[samples]

    @cached_property
    def _interpolant(self) -> Callable[[np.ndarray], np.ndarray]:
        """Of the misfit of Re ε and of the data's Im ε, along a new last axis."""
        from scipy.interpolate import PchipInterpolator

        columns = [self.misfit(slice(None)).real, self.permittivity.imag]
        return PchipInterpolator(self.energy, np.column_stack(columns))

    def measured(self, energy: np.ndarray | float) -> np.ndarray:
        """The data's ε at real energies.

        Between samples, Re ε bends as the model does. Im ε is monotone there, so it has neither gain nor a loss
        that the samples lack.
        """
        between_samples = self._interpolant(np.clip(energy, self.energy[0], self.energy[-1]))
        real = self.model.permittivity(energy).real - between_samples[..., 0]
        return real + 1j * np.maximum(between_samples[..., 1], 0)

    def excess(self, left: float, right: float) -> tuple[float, float]:
        """The largest misfit in a range over what the scatter explains, and its energy. Up to 1 is acceptable."""
        samples = covering(self.energy, left, right)
        explained = BEYOND_SCATTER * abs(self.scatter[samples])
        explained += ACCURACY_OF_MEASUREMENTS * size_of(self.permittivity[samples])
        ratio = abs(self.misfit(samples)) / explained
        return float(ratio.max()), float(self.energy[samples][ratio.argmax()])

    def _rivalry(self, frequency: complex) -> float:
        if not self.rival:
            return 0.0
        return abs(self.model.permittivity(frequency) - self.rival.permittivity(frequency))

    def uncertainty(self, frequency: complex) -> float:
        """Of ε at a complex frequency: the largest misfit within the resonance's width, or the rival's distance."""
        width = 2 * abs(frequency.imag)
        misfit = self.misfit(covering(self.energy, frequency.real - width, frequency.real + width))
        return max(float(abs(misfit).max()), self._rivalry(frequency))

    def is_undetermined(self, frequency: complex) -> bool:
        """Whether two models that both follow the data part company this far below the real axis."""
        samples = covering(self.energy, frequency.real, frequency.real)
        allowed = MOST_RIVALRY * size_of(self.permittivity[samples]) + BEYOND_SCATTER * abs(self.scatter[samples])
        return self._rivalry(frequency) > allowed.max()

    def unexplained_loss(self, energy: float) -> float:
        """The misfit of Im ε at the samples next to an energy, beyond their scatter."""
        samples = covering(self.energy, energy, energy)
        misfit = abs(self.misfit(samples).imag)
        explained = LOSS_SCATTERS * self.scatter[samples].imag
        return float((misfit - explained).max(initial=0))
