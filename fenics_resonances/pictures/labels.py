"""The words in a mode's picture."""

from fenics_resonances.modal.solution import Solution
from fenics_resonances.pictures.appearance import appearance_of
from fenics_resonances.pictures.figures import rounded, with_unit, written
from fenics_resonances.pictures.sections import Section
from fenics_resonances.results.record import Row

# The unknown of each physics, in Matplotlib's mathtext.
SYMBOLS = {"TM": "E_z", "TE": "H_z", "acoustic": "p", "maxwell": "E"}
NAMES = {"TM": "electric field", "TE": "magnetic field", "acoustic": "pressure", "maxwell": "electric field"}


def field_label(solution: Solution, part: str | None) -> str:
    """Without a part, the field at some instant."""
    physics = solution.structure.physics
    symbol = SYMBOLS[physics.name]
    if part:
        symbol = appearance_of(solution).notation(symbol, part)
    return with_unit(f"{NAMES[physics.name]} ${symbol}$", "rad" if part == "phase" else "normalised")


def mode_title(solution: Solution, mode: Row, length_unit: str | None) -> str:
    structure = solution.structure
    unit = f" {structure.unit}" if structure.unit else ""
    words = [f"{mode.frequency.real:.5g}{unit}" if unit else f"ω = {mode.frequency.real:.5g}"]
    if length_unit and structure.physics.is_light:
        words.append(f"λ = {mode.wavelength:.5g} {written(length_unit)}")
    words.append(f"Q {'>' if mode.q_is_lower_bound else '='} {rounded(mode.q_factor, 4)}")
    if mode.azimuthal_order is not None:
        words.append(f"m = {mode.azimuthal_order}")
    words += [word for word in (mode.multipole, mode.status) if word not in (None, "", "resonance")]
    return ", ".join(words)


def plane_title(section: Section, length_unit: str | None) -> str:
    return f"{section.name} {written(length_unit)}" if length_unit and "=" in section.name else section.name
