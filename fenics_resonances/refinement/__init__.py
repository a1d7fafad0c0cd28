"""Higher degrees and finer meshes, until the list keeps the promise or can't.

The loops are nested: over meshes (`meshes.py`), over the sectors on a mesh (`attempt.py`, `sector_loop.py`), and over
the degrees of a sector (`degrees.py`). What they measure is frozen data, and each step costs more than the one before:

    LevelSolver.measure -> Level        the eigenpairs of one degree
    compare             -> Comparison   their errors, from another degree
    screen              -> Screening    those in the window, and what falls short whatever their verdicts
    assess              -> Assessment   the same with the verdicts
    measure_decay       -> Decay        Im ω, from the energy balance where Q is high
    Attempt.solve       -> Outcome      the assessments of all the sectors

Those functions are collective. Reading an attribute or a property of what they return never communicates.
"""
