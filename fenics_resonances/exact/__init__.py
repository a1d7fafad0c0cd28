"""Exact resonances of stacks of slabs, of concentric disks and balls, and Mie's.

They are the reference for the solver, which never uses them. So that an error can't cancel between the two, this
package has its own units, window and material laws. It shares the user's problem, the root finder, the harmonics and
the model that is fitted to a file of optical data.

`structure.py` takes a problem apart, `transfer.py` gives the relation whose roots are the resonances, `search.py` finds
those, and `resonance.py` gives their fields.
"""

from fenics_resonances.exact.resonance import ExactResonance
from fenics_resonances.exact.search import frequencies, resonances

__all__ = ["ExactResonance", "frequencies", "resonances"]
