"""A pole model beside the data that it stands for, and how far it is from them."""

from dataclasses import dataclass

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

    def excess(self, left: float, right: float) -> tuple[float, float]:
        """The largest misfit in a range over what the scatter explains, and its energy. Up to 1 is acceptable."""
        samples = covering(self.energy, left, right)
        explained = BEYOND_SCATTER * abs(self.scatter[samples])
        ratio = abs(self.misfit(samples)) / (explained + ACCURACY_OF_MEASUREMENTS * size_of(self.permittivity[samples]))
        return float(ratio.max()), float(self.energy[samples][ratio.argmax()])

    def _rivalry(self, frequency: complex) -> float:
        return abs(self.model.permittivity(frequency) - self.rival.permittivity(frequency)) if self.rival else 0.0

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
        return float((abs(self.misfit(samples).imag) - LOSS_SCATTERS * self.scatter[samples].imag).max(initial=0))
