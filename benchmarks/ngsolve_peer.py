"""The peer: NGSolve with a radial PML and its Arnoldi solver, on all cores. It runs in an environment of its own.

usage: ngsolve_peer.py SETTINGS_AS_JSON      Prints its eigenvalues and its time from meshing on, as JSON.

In each problem the resonator has the radius 1, and the PML reaches from `start` to `outer`. `sizes` are those of the
cells in the resonator and elsewhere. A search is a shift, a number of vectors, and the multiple of the depth that the
PML adds to the radius. Complex numbers are strings.
"""

import json
import sys
import time
from collections.abc import Callable
from functools import cache, partial

import ngsolve
import numpy as np
from netgen import occ
from ngsolve import curl, dx, grad

# The ceramic puck's half height over its radius, and its permittivity.
PUCK_HALF_HEIGHT, PUCK_PERMITTIVITY = 2.3 / 5.25, 38


def arnoldi(space: ngsolve.FESpace, integrands: Callable[[complex], list], searches: list[list]) -> list[complex]:
    """The frequencies of a stiffness and a mass form, each from the search whose shift is nearest."""

    @cache
    def matrices(stretch: complex) -> list[ngsolve.BaseMatrix]:
        return [ngsolve.BilinearForm(each * dx, symmetric=True).Assemble().mat for each in integrands(stretch)]

    shifts, kept = np.array([complex(shift) ** 2 for shift, *_ in searches]), []
    for shift, (_, count, stretch) in zip(shifts, searches):
        pencil, vectors = matrices(complex(stretch)), list(ngsolve.GridFunction(space, multidim=count).vecs)
        squares = ngsolve.ArnoldiSolver(*pencil, space.FreeDofs(), vectors, shift, inverse="sparsecholesky")
        kept += [square**0.5 for square in squares if shifts[abs(shifts - square).argmin()] == shift]
    return kept


def ball_mesh(dimension: int, order: int, offset: float, sizes: list, start: float, outer: float) -> ngsolve.Mesh:
    """A disk or a ball at x = `offset`. If the PML starts at its surface, there is no air."""
    bodies = [
        occ.Circle((x, 0), radius).Face() if dimension == 2 else occ.Sphere((x, 0, 0), radius)
        for x, radius in ((offset, 1), (0, start), (0, outer))
    ]
    (bodies[2].edges if dimension == 2 else bodies[2].faces).name = "end"
    if sizes[0] < sizes[1]:
        bodies[0].maxh = sizes[0]
    shells = {"resonator": bodies[0]} | ({"air": bodies[1] - bodies[0]} if start > 1 else {})
    shells["layer"] = bodies[2] - bodies[1 if start > 1 else 0]
    for name, shell in shells.items():
        (shell.faces if dimension == 2 else shell.solids).name = name
    geometry = occ.OCCGeometry(occ.Glue(list(shells.values())), dim=dimension)
    # By default, Netgen keeps the cells on a ball smaller than these degrees need.
    coarse = {"curvaturesafety": 1, "grading": 0.9} if dimension == 3 else {}
    return ngsolve.Mesh(geometry.GenerateMesh(maxh=sizes[1], **coarse)).Curve(order)


def _with_pml(mesh: ngsolve.Mesh, start: float, integrands: list, stretch: complex) -> list:
    mesh.SetPML(ngsolve.pml.Radial(origin=[0] * mesh.dim, rad=start, alpha=stretch), "layer")
    return integrands


def scalar_ball(order: int, searches: list[list], **geometry: float) -> list[complex]:
    """With the index 2."""
    mesh = ball_mesh(order=order, **geometry)
    space = ngsolve.H1(mesh, order=order, complex=True, dirichlet="end")
    u, v = space.TnT()
    integrands = [grad(u) * grad(v), mesh.MaterialCF({"resonator": 4}, default=1) * u * v]
    return arnoldi(space, partial(_with_pml, mesh, geometry["start"], integrands), searches)


def mie_ball(order: int, searches: list[list], **geometry: float) -> list[complex]:
    """With the permittivity 12, in Nédélec elements of the first kind."""
    mesh = ball_mesh(3, order, 0, **geometry)
    space = ngsolve.HCurl(mesh, order=order, type1=True, complex=True, dirichlet="end")
    u, v = space.TnT()
    integrands = [curl(u) * curl(v), mesh.MaterialCF({"resonator": 12}, default=1) * u * v]
    return arnoldi(space, partial(_with_pml, mesh, geometry["start"], integrands), searches)


def puck_mesh(order: int, sizes: list, start: float, outer: float, corner_layers: int, ratio: float) -> ngsolve.Mesh:
    """The upper half of the meridian plane, graded towards the puck's edge by layers that shrink by a ratio."""
    body, quadrant = occ.Rectangle(1, PUCK_HALF_HEIGHT).Face(), occ.Rectangle(outer, outer).Face()
    inner, whole = (occ.Circle((0, 0), radius).Face() * quadrant for radius in (start, outer))
    body.maxh, body.vertices.Max(occ.X + occ.Y).hpref = sizes[0], 1
    parts = {"resonator": body, "air": inner - body, "layer": whole - inner}
    for name, part in parts.items():
        part.faces.name = name
    shape = occ.Glue(list(parts.values()))
    for edge in shape.edges:
        edge.name = "mirror" if abs(edge.center.y) < 1e-9 else "default"
    shape.edges.Max(occ.X + occ.Y).name = "end"
    mesh = ngsolve.Mesh(occ.OCCGeometry(shape, dim=2).GenerateMesh(maxh=sizes[1], curvaturesafety=1, grading=0.7))
    mesh.RefineHP(corner_layers, ratio)
    return mesh.Curve(order)


def _amplitudes(u: ngsolve.CF, e: ngsolve.CF, m: int) -> tuple[ngsolve.CF, ngsolve.CF]:
    """The curl and the field along r, z and φ, as in forms/revolution.py."""
    r, slope = ngsolve.x, grad(e)
    if not m:
        return ngsolve.CF((-r * slope[1], 2 * e + r * slope[0], curl(u))), ngsolve.CF((u[0], u[1], r * e))
    field = ((r * (u[0] - slope[0]) - e) / m, r * (u[1] - slope[1]) / m, e)
    return ngsolve.CF((-u[1], u[0], (r * curl(u) + u[1]) / m)), ngsolve.CF(field)


def _revolved_integrands(space: ngsolve.FESpace, m: int, start: float, stretch: complex) -> list:
    radius = ngsolve.sqrt(ngsolve.x**2 + ngsolve.y**2)
    outwards = ngsolve.CF((ngsolve.x, ngsolve.y, 0)) / radius
    along, across = 1 + stretch, 1 + stretch * (1 - start / radius)

    def product(u: ngsolve.CF, v: ngsolve.CF, power: int, in_puck: float) -> ngsolve.CF:
        """With the PML's tensor to a power."""
        radial = (across**2 / along) ** power - along**power
        stretched = along**power * u * v + radial * (u * outwards) * (v * outwards)
        return ngsolve.x * space.mesh.MaterialCF({"layer": stretched, "resonator": in_puck * u * v}, default=u * v)

    curls, fields = zip(*(_amplitudes(u, e, m) for u, e in space.TnT()))
    return [product(*curls, -1, 1), product(*fields, 1, PUCK_PERMITTIVITY)]


def puck(order: int, searches: list[list], orders: list[int], **geometry: float) -> list[complex]:
    """Each azimuthal order, even and odd in the puck's middle plane."""
    mesh, found = puck_mesh(order, **geometry), []
    for fixed in ("end", "end|mirror"):
        options = {"order": order, "complex": True, "dirichlet": fixed}
        space = ngsolve.HCurl(mesh, type1=True, **options) * ngsolve.H1(mesh, **options)
        for m in orders:
            values = arnoldi(space, partial(_revolved_integrands, space, m, geometry["start"]), searches)
            found += 2 * values if m else values
    return found


if __name__ == "__main__":
    settings, began = json.loads(sys.argv[1]), time.perf_counter()
    with ngsolve.TaskManager():
        values = {each.__name__: each for each in (scalar_ball, mie_ball, puck)}[settings.pop("problem")](**settings)
    print(json.dumps({"seconds": time.perf_counter() - began, "values": [[z.real, z.imag] for z in values]}))
