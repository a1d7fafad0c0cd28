"""What the name of a column of optical data means: "Energy (eV)", "k_ext", "ε″" or "α / cm⁻¹"."""

import re
import unicodedata
from dataclasses import dataclass

from fenics_resonances.problem.units import METRES, RADIANS_PER_SECOND

ABSCISSAS = ("wavelength", "energy", "frequency", "wavenumber")
# Each real part, with the quantities that can give its loss.
LOSSES = {"n": ("k", "alpha"), "eps1": ("eps2",)}
IGNORED, UNKNOWN = "ignore", "unknown"
# "Re" and "Im", which don't say whether they are parts of the index or of the permittivity.
BARE_PARTS = {"real": {"index": "n", "permittivity": "eps1"}, "imaginary": {"index": "k", "permittivity": "eps2"}}

LENGTHS = METRES | {"Å": 1e-10}
FREQUENCIES = RADIANS_PER_SECOND | {"PHz": 1e3 * RADIANS_PER_SECOND["THz"]}
UNITS = {unit.lower(): unit for unit in (*LENGTHS, *FREQUENCIES)}

# In turn, on lower-case text. Each phrase becomes one word, so that a row of names can be split at its spaces.
SPELLINGS = {
    r"[−–]": "-",
    r"[′’´`]": "'",
    r'(?<=[\w\'])(\'\'|"|”)': "''",
    r"[uμ]m\b|micron[s]?|micromet(er|re)s?": "um",
    r"nanomet(er|re)s?": "nm",
    r"[aå]ngstr[oö]e?ms?|\bang\b": "å",
    r"(?:(?<![a-z\d])1\s*/|\bper\s+|(?<=[(\[])/)\s*([numc]?m)\b": r" per\1",
    r"(?<![a-z])([numc]?m)\s*(\^|\*\*)?\s*(\(-1\)|\{-1\}|-1)": r" per\1",
    r"rad\s*/\s*s(ec)?\b": "radps",
    r"(refracti(ve|on)[ _]*index|index[ _]of[ _]refraction|ref\.?[ _]*index)": "refractiveindex",
    r"(relative[ _])?(permittivity|dielectric[ _]*(constant|function))|epsilon|\\?varepsilon|ε": "eps",
    r"(extinction|absorption|abs\.?|ext\.?)[ _]*coef+(icient|\.)?": r"\1",
    r"(photon|vacuum|angular)[ _](energy|wavelength|frequency)": r"\2",
    r"(?:delta|δ)[ _]*([nk])\b": r"d\1",
    r"wave[ _](length|number)": r"wave\1",
    r"(real|imag(?:inary)?)[ _]part( of( the)?)?": r"\1",
}
WORDS = {
    "wavelength": r"wl|wvl|wav(e(l\w*)?)?|lam(b?da)?|λ|wellenl\w+",
    "energy": r"energy|energie|e|h[vνfw]|hnu|[ħℏ]ω",
    "frequency": r"freq\w*|f|nu|ν",
    "omega": r"omega|ω|w",
    "wavenumber": r"wavenumbers?|wn",
    "n": r"n'?|nr|refractiveindex|refractive|index|ri",
    "k": r"k|kappa|κ|extinction|ext|kext|ni|n''",
    "eps": r"eps|e1e2",
    "eps1": r"(e|eps)(1|r|re|real|')|re(al)?eps",
    "eps2": r"(e|eps)(2|i|im|imag|'')|im(ag)?eps",
    "alpha": r"alpha|α|absorption|abs",
    "real": r"re|real",
    "imaginary": r"im|imag|imaginary",
    # Columns that are known not to hold a material's loss.
    IGNORED: r"ignore|err(or)?s?|std(ev)?|unc\w*|d(n|k)|temp(erature)?|reflect\w+|notes?|comments?|row",
    # Words that make a column something other than its quantity, as in "group index" and "tan δ".
    UNKNOWN: r"log(10)?|ln|db|delta|δ|group|g|ng|eff|squared?|neg\w*",
}
# As in "k × 1000", "n^2" and "α (10⁴/cm)".
ARITHMETIC = re.compile(r"[*×^%]|\de[+-]?\d|(?<![a-z\d.])x?10+(?![a-z\d.])|(?<![a-z])10[+-]?\d(?![a-z\d])")


@dataclass(frozen=True)
class Column:
    """The meaning of a column.

    Attributes:
        quantity: One of `ABSCISSAS` or of `LOSSES`, a key of `BARE_PARTS`, `IGNORED` or `UNKNOWN`.
        unit: Of an abscissa. For a wavenumber or an absorption coefficient, the length that it is per.
        sign: -1 for a loss that is stored with the other time convention, as "-k".
        plain: Whether the name has no word beyond its quantity and its unit.
        by_unit_alone: Whether only its unit makes it an abscissa, while the name may mean a loss. Examples are
            "Depth (nm)" and a bare "1/cm".
    """

    name: str
    quantity: str
    unit: str | None = None
    sign: int = 1
    plain: bool = True
    by_unit_alone: bool = False

    def __str__(self) -> str:
        per = "1/" if self.quantity in ("wavenumber", "alpha") else ""
        label = {"eps1": "ε′", "eps2": "ε″", "alpha": "absorption coefficient"}.get(self.quantity, self.quantity)
        return ("-" if self.sign < 0 else "") + label + (f" ({per}{self.unit})" if self.unit else "")


def standard_spelling(text: str) -> str:
    """Lower case, with one spelling for each unit and phrase."""
    text = unicodedata.normalize("NFKC", text).lower()
    for pattern, replacement in SPELLINGS.items():
        text = re.sub(pattern, replacement, text)
    return text


def _words(text: str) -> list[str]:
    joined = re.sub(r"\b(eps|e)[ _]?(1|2|r|i)(?![a-z\d])", r"\1\2", text)
    joined = re.sub(r"\bn_(r|i)\b", r"n\1", joined)
    joined = re.sub(r"epsr('+)", r"eps\1", joined)
    return re.findall(r"[^\W_]+'*", joined)


def _meaning(word: str) -> str | None:
    return next((meaning for meaning, pattern in WORDS.items() if re.fullmatch(pattern, word)), None)


def _unit(word: str) -> tuple[str, bool] | None:
    """The unit that a word spells, and whether it is an inverse length."""
    if word.startswith("per") and word[3:] in METRES:
        return word[3:], True
    unit = "rad/s" if word == "radps" else UNITS.get(word)
    return (unit, False) if unit else None


def stated_length_unit(text: str) -> str | None:
    """The first unit of length in a line of text."""
    units = filter(None, map(_unit, _words(standard_spelling(text))))
    return next((unit for unit, inverse in units if unit in LENGTHS and not inverse), None)


def mentioned(text: str) -> set[str]:
    """Which of "index", "permittivity" and "frequency" (or energy, or wavenumber) a text speaks of."""
    words = _words(standard_spelling(text))
    meanings = {_meaning(word) for word in words if len(word) > 1 or word in "nk"}
    units = list(filter(None, map(_unit, words)))
    topics = {
        "index": bool(meanings & {"n", "k"}),
        "permittivity": bool(meanings & {"eps", "eps1", "eps2"}),
        "frequency": bool(meanings & {"energy", "frequency", "omega", "wavenumber"})
        or any(inverse or unit in FREQUENCIES for unit, inverse in units),
    }
    return {topic for topic, present in topics.items() if present}


def _with_unit(meanings: set[str], unit: str, inverse: bool) -> str:
    """The quantity of a column that has a unit, which must suit its name."""
    if inverse:
        if "alpha" in meanings:
            return "alpha"
        # Only cm⁻¹ is sure to count waves and not radians.
        return "wavenumber" if unit == "cm" and meanings <= {"wavenumber", "frequency", "energy", "omega"} else UNKNOWN
    if unit in LENGTHS:
        return "wavelength" if meanings <= {"wavelength", "omega"} else UNKNOWN
    if unit.endswith("eV"):
        return "energy" if meanings <= {"energy", "frequency", "omega"} else UNKNOWN
    # "ω (THz)" may or may not hold a factor 2π.
    return "frequency" if meanings <= ({"frequency", "omega"} if unit == "rad/s" else {"frequency"}) else UNKNOWN


def _without_unit(meanings: set[str]) -> str:
    if meanings == {"wavelength"}:
        return "wavelength"
    parts = meanings & BARE_PARTS.keys()
    rest = meanings - parts
    if len(parts) > 1:
        return UNKNOWN
    if not rest:
        return parts.pop() if parts else UNKNOWN
    imaginary = parts == {"imaginary"}
    if rest <= {"n", "k"} or rest == {"k", "alpha"}:
        return "k" if imaginary or "k" in rest else "n"
    if rest <= {"eps", "eps1"} or (rest == {"energy"} and parts):
        return "eps2" if imaginary else "eps1"
    return "eps2" if rest <= {"eps", "eps2"} else UNKNOWN


def interpret(name: str) -> Column:
    """The column of this name. What is in any doubt is `UNKNOWN`."""
    text = standard_spelling(name).strip()
    words = _words(text)
    meanings = {meaning for meaning in map(_meaning, words) if meaning}
    if "wavelength" in meanings:
        words = ["å" if word == "a" else word for word in words]
    units = {unit for unit in map(_unit, words) if unit}
    if IGNORED in meanings or not words or re.fullmatch(r"t\W+[kc]\W*", text):
        return Column(name, IGNORED)
    if UNKNOWN in meanings or len(units) > 1 or ARITHMETIC.search(text):
        return Column(name, UNKNOWN)
    plain = all(_meaning(word) or _unit(word) for word in words) and words != ["index"]
    if units:
        unit, inverse = units.pop()
        by_unit_alone = not meanings and (inverse or not plain)
        return Column(name, _with_unit(meanings, unit, inverse), unit, plain=plain, by_unit_alone=by_unit_alone)
    quantity = _without_unit(meanings)
    sign = -1 if text.startswith("-") and quantity in ("k", "eps2") else 1
    return Column(name, quantity, sign=sign, plain=plain)
