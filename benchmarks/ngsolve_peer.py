"""The peer: NGSolve with a radial PML and its Arnoldi solver, on all cores. It runs in an environment of its own.

usage: ngsolve_peer.py SETTINGS_AS_JSON      Prints its eigenvalues and its time from meshing on, as JSON.
"""

import json
import sys
import time

import ngsolve
import numpy as np
from netgen import occ


def build_mesh(dimension: int, order: int, size: float, start: float, outer: float, strength: float) -> ngsolve.Mesh:
    """The unit disk or ball at x = 0.2, in air, in a PML."""
    bodies = [
        occ.Circle((x, 0), radius).Face() if dimension == 2 else occ.Sphere((x, 0, 0), radius)
        for x, radius in ((0.2, 1), (0, start), (0, outer))
    ]
    (bodies[2].edges if dimension == 2 else bodies[2].faces).name = "end"
    shells = [bodies[0], bodies[1] - bodies[0], bodies[2] - bodies[1]]
    for shell, name in zip(shells, ("resonator", "air", "layer")):
        (shell.faces if dimension == 2 else shell.solids).name = name
    mesh = ngsolve.Mesh(occ.OCCGeometry(occ.Glue(shells), dim=dimension).GenerateMesh(maxh=size))
    mesh.Curve(order)
    mesh.SetPML(ngsolve.pml.Radial(origin=[0] * dimension, rad=start, alpha=strength * 1j), "layer")
    return mesh


def eigenvalues(searches: list[list], **geometry: float) -> list[complex]:
    """`searches` holds each shift's real and imaginary part, and its number of vectors."""
    mesh = build_mesh(**geometry)
    space = ngsolve.H1(mesh, order=geometry["order"], complex=True, dirichlet="end")
    trial, test = space.TnT()
    permittivity = mesh.MaterialCF({"resonator": 4}, default=1)
    shifts, kept = np.array([complex(real, imag) ** 2 for real, imag, _ in searches]), []
    with ngsolve.TaskManager():
        integrands = (ngsolve.grad(trial) * ngsolve.grad(test), permittivity * trial * test)
        matrices = [ngsolve.BilinearForm(each * ngsolve.dx, symmetric=True).Assemble().mat for each in integrands]
        for shift, (*_, count) in zip(shifts, searches):
            vectors = list(ngsolve.GridFunction(space, multidim=count).vecs)
            squares = ngsolve.ArnoldiSolver(*matrices, space.FreeDofs(), vectors, shift, inverse="sparsecholesky")
            kept += [square**0.5 for square in squares if shifts[abs(shifts - square).argmin()] == shift]
    return kept


if __name__ == "__main__":
    began = time.perf_counter()
    values = eigenvalues(**json.loads(sys.argv[1]))
    print(json.dumps({"seconds": time.perf_counter() - began, "values": [[z.real, z.imag] for z in values]}))
