"""What can go wrong, by name."""


class InputError(ValueError):
    """The problem, a file or an argument can't be used. The message names the cause and the fix."""


class MirrorCutError(InputError):
    """The part of a structure between its mirror planes can't be meshed. The whole may be."""


class InstallationError(RuntimeError):
    """A library or the C compiler is missing or unfit."""


class SolverError(RuntimeError):
    """A numerical step failed, also after retries."""


class InputWarning(UserWarning):
    """The input is usable, but may not mean what was intended."""


class ShortfallWarning(UserWarning):
    """The result is incomplete or outside the tolerance."""
