"""Each piece that the solver does itself, against the library's way of doing it. Prints a table.

usage: libraries.py
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator

from mpi4py import MPI

import dolfinx
import numpy as np
import ufl
from petsc4py import PETSc
from runs import timed
from scipy.interpolate import AAA
from slepc4py import SLEPc

import fenics_resonances as fr
from fenics_resonances.cli.arguments import EXAMPLES
from fenics_resonances.complex_plane.box import FrequencyBox
from fenics_resonances.complex_plane.matching import distances
from fenics_resonances.eigensolvers.contour import contour_eigenpairs
from fenics_resonances.exteriors.truncations.dtn_symbols import dtn_symbols, fit_symbols
from fenics_resonances.fields.locating import locate
from fenics_resonances.jobs.integral_equation import collocate
from fenics_resonances.jobs.solve import run
from fenics_resonances.meshing.partition import Partition
from fenics_resonances.meshing.reference import quadrature
from fenics_resonances.modal.solution import Solution
from fenics_resonances.planning.task import prepare

# The piece, the library's tool, their seconds, and a remark.
Rows = Iterator[tuple[str, str, float, float, str]]


def seconds(work: Callable[[], object]) -> float:
    """The least of three runs."""
    times = []
    for _ in range(3):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def locating(ball: Solution) -> Rows:
    mesh, points = ball.space.dolfinx().mesh, np.random.default_rng(0).uniform(-0.7, 0.7, (3000, 3))
    nodes, first = mesh.geometry.x[mesh.geometry.dofmaps[0]], np.empty(len(points), int)

    def theirs() -> None:
        hits = dolfinx.geometry.compute_collisions_points(dolfinx.geometry.bb_tree(mesh, 3, padding=0.02), points)
        cells = dolfinx.geometry.compute_colliding_cells(mesh, hits, points)
        first[:] = cells.array[cells.offsets[:-1]]
        for point, cell in zip(points, first):
            mesh.geometry.cmaps[0].pull_back(point[None], nodes[cell], 1e-8, 50)

    times = seconds(lambda: locate(mesh, ball.space.cells, points)), seconds(theirs)
    wrong = (first != locate(mesh, ball.space.cells, points)[0]).mean()
    yield (
        "3,000 points in curved cells",
        "`compute_colliding_cells`, `pull_back`",
        *times,
        f"{wrong:.0%} in a wrong cell",
    )


def fields_at_quadrature_points(ball: Solution) -> Rows:
    space, function = ball.space, dolfinx.fem.Function(ball.space.dolfinx(), dtype=complex)
    cells = np.flatnonzero(space.cells.regions > 0).astype(np.int32)
    expression = dolfinx.fem.Expression(ufl.grad(function), quadrature("tetrahedron", 10)[0], dtype=np.complex128)

    def theirs() -> None:
        for field in ball.fields.T:
            function.x.array[:] = field
            expression.eval(function.function_space.mesh, cells)

    ours = seconds(lambda: [patch.derivatives(ball.fields) for patch in space.patches([1], 10)])
    yield f"gradients of {len(ball.omega)} modes at quadrature points", "`Expression`", ours, seconds(theirs), ""


def facet_topology(ball: Solution) -> Rows:
    cells = ball.space.partition.whole
    times = seconds(cells.facet_sides), seconds(lambda: Partition(MPI.COMM_SELF, cells)) - seconds(cells.facet_sides)
    yield "the facets of a mesh that isn't distributed yet", "`create_mesh`, `create_connectivity`", *times, ""


def rational_fits(_: Solution) -> Rows:
    box, radius, highest, accuracy = FrequencyBox(0.35, 8.3, -1.3, 0.3), 1.3, 30, 1e-10
    z = box.boundary(50)

    def theirs() -> list[AAA]:
        with warnings.catch_warnings(action="ignore"):
            return [AAA(z, values - 1j * z, rtol=accuracy) for values in dtn_symbols(2, radius, highest, z)]

    def ours() -> list:
        return fit_symbols.__wrapped__(2, radius, highest, box, accuracy)

    remark = f"{sum(len(fit.poles()) for fit in theirs())} poles for our {sum(len(fit.poles) for fit in ours())}"
    first_call = "import scipy.special as s; from time import time; t = time(); import scipy.interpolate as i; "
    first_call += "i.AAA([1, 2, 3, 4], [1, 4, 9, 16]); print(time() - t)"
    remark += (
        f"; its first call imports for {float(timed([sys.executable, '-W', 'ignore', '-c', first_call])[2]):.1f} s"
    )
    yield "fits of 31 DtN symbols", "SciPy's `AAA`", seconds(ours), seconds(theirs), remark


def contour_solver(_: Solution) -> Rows:
    problem = fr.read_problem(EXAMPLES / "slab.toml").replace(window=fr.Window(real=(0.5, 6), imag=(-1, 0)))
    task, exact, found = prepare(MPI.COMM_SELF, problem), fr.exact.frequencies(problem), []
    function, boxes = collocate(MPI.COMM_SELF, task), [tile.box for tile in task.search.cover(6)]
    size = len(function.nodes)

    def fill(matrix: PETSc.Mat, values: np.ndarray) -> None:
        matrix.getDenseArray()[:] = values
        matrix.assemble()

    def theirs() -> None:
        found.clear()
        for box in boxes:
            solver = SLEPc.NEP().create(MPI.COMM_SELF)
            value, slope = (PETSc.Mat().createDense((size, size), comm=MPI.COMM_SELF).setUp() for _ in range(2))
            solver.setFunction(lambda _, z, matrix, __: fill(matrix, function(z)), value)
            solver.setJacobian(
                lambda _, z, matrix: fill(matrix, (function(z + 1e-6) - function(z - 1e-6)) / 2e-6), slope
            )
            solver.setType(SLEPc.NEP.Type.CISS)
            solver.getRG().setType(SLEPc.RG.Type.ELLIPSE)
            solver.getRG().setEllipseParameters(box.center, 1.08 * box.radius)
            solver.solve()
            values = np.array([solver.getEigenpair(i) for i in range(solver.getConverged())], complex)
            found.extend(values[box.contains(values)])
            solver.destroy()

    def ours() -> np.ndarray:
        return contour_eigenpairs(MPI.COMM_SELF, function, size, boxes).values

    times, unit = (seconds(ours), seconds(theirs)), task.waves.structure.frequency
    errors = [distances(exact, unit * np.array(values)).max() for values in (found, ours())]
    remark = "{} values for {} roots; error {:.0e} for our {:.0e}".format(len(found), len(exact), *errors)
    yield "a slab's integral equation", "SLEPc's CISS", *times, remark


if __name__ == "__main__":
    ball = run(
        MPI.COMM_SELF, fr.read_problem(EXAMPLES / "ball.toml").replace(solver={"symmetry": "none"}), False
    ).solution
    print("| piece | the library's | its time over ours | remark |\n| --- | --- | --- | --- |")
    pieces = (locating, fields_at_quadrature_points, facet_topology, rational_fits, contour_solver)
    for piece, tool, ours, theirs, remark in (row for compare in pieces for row in compare(ball)):
        print(f"| {piece} | {tool} | {theirs / ours:.1f} | {remark} |", flush=True)
