"""Seeded random problems of several kinds, each with a way to its true resonances that needs no mesh."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import gmsh
import numpy as np
from multiple_scattering import disk_resonances
from scipy.special import jn_zeros, jnp_zeros

import fenics_resonances as fr
from fenics_resonances.problem.units import EV_MICROMETRES

HBAR_C = 197.3269804  # eV nm


@dataclass(frozen=True)
class Drawn:
    """A problem and its true resonances.

    Attributes:
        roots: Gives them in any window.
        precision: The relative error that they may have.
        varied_roots: The same as `roots`, after a step in the first value of the first shape's material.
    """

    problem: fr.Problem
    dimension: int
    roots: Callable[[fr.Window], np.ndarray]
    precision: float = 1e-12
    varied_roots: Callable[[float, fr.Window], np.ndarray] | None = None


def varied(material: fr.Material, step: float) -> fr.Material:
    """With the value changed that `Spectrum.derivatives` takes by default."""
    if model := material.drude_lorentz:
        return material.replace(drude_lorentz=model.replace(epsilon_infinity=model.epsilon_infinity + step))
    key, value = next(iter(material.values.items()))
    return material.replace(**{key: value + step})


def with_slopes(drawn: Drawn, problem: fr.Problem, solve: Callable[[fr.Problem, fr.Window], np.ndarray]) -> Drawn:
    """With the `varied_roots` that `solve` gives for a problem whose first shape is that of the drawn one."""
    first, *others = problem.shapes
    if isinstance(first.material, str) or first.material.metal:
        return drawn

    def varied_roots(step: float, window: fr.Window) -> np.ndarray:
        return solve(problem.replace(shapes=[first.replace(material=varied(first.material, step)), *others]), window)

    return replace(drawn, varied_roots=varied_roots)


def log_uniform(generator: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(generator.uniform(np.log(low), np.log(high))))


def random_material(generator: np.random.Generator, physics: str, kind: str, top: float) -> fr.Material:
    """`top` is the window's upper end."""
    if physics == "acoustic":
        speed = generator.choice([generator.uniform(0.45, 0.8), generator.uniform(1.3, 2)], p=[0.75, 0.25])
        loss = 1 - 0.03j * generator.random() * (kind == "lossy")
        return fr.Material(sound_speed=speed * loss, density=log_uniform(generator, 0.2, 5))
    if kind == "metal":
        return fr.Material(metal=str(generator.choice(["gold", "silver", "copper", "aluminium"])))
    if kind == "drude":
        oscillator = fr.Oscillator(damping=top * log_uniform(generator, 0.005, 0.1))
        plasma = top * generator.choice([generator.uniform(4, 7), generator.uniform(0.1, 0.2)])
        return fr.Material(drude_lorentz=fr.DrudeLorentz(plasma=plasma, oscillators=[oscillator]))
    if kind == "negative":
        return fr.Material(permittivity=complex(-generator.uniform(12, 30), generator.uniform(0.2, 2)))
    return fr.Material(index=generator.uniform(1.3, 3.2) + 0.2j * generator.random() * (kind == "lossy"))


def random_problem(seed: int) -> fr.Problem:
    """One to three layers, at a random place and scale, with a random window and tolerance."""
    generator = np.random.default_rng(seed)
    dimension = int(generator.choice([1, 2, 3], p=[0.35, 0.61, 0.04]))
    physics = "acoustic" if dimension == 3 else str(generator.choice(["TM", "TE", "acoustic"], p=[0.42, 0.42, 0.16]))
    kinds = ["plain", "lossy", "negative", "drude", "metal"]
    special = str(generator.choice(kinds, p=[0.3, 0.25, 0.1, 0.15, 0.2]))
    metallic = special == "metal" and physics != "acoustic"
    radius = generator.uniform(80, 350) if metallic else log_uniform(generator, 1e-4, 1e4)
    unit = HBAR_C / radius if metallic else 1 / radius
    right = generator.uniform(1.4, 2.3) if metallic else unit * generator.uniform(1.5, {1: 15, 2: 5, 3: 3}[dimension])
    left = right * (generator.uniform(0.5, 0.7) if metallic else generator.uniform(0.05, 0.7))
    depth = log_uniform(generator, 0.06, 0.15) if metallic else unit * log_uniform(generator, 0.2, 1.5)
    window = fr.Window(real=(left, right), imag=(-depth, 0), unit="eV" if metallic else None)

    count = int(generator.integers(1, 3 if dimension == 3 else 4))
    radii = radius * np.cumprod([1, *generator.uniform(0.45, 0.75 if dimension == 3 else 0.95, count - 1)])
    center, odd_one = radius * generator.normal(scale=3, size=dimension), generator.integers(count)
    shapes: list = []
    for layer, r in enumerate(radii):
        material = random_material(generator, physics, special if layer == odd_one else "plain", right)
        if dimension == 1:
            middle = center[0] + (radius - r) * generator.uniform(-0.9, 0.9)
            shapes.append(fr.Interval(bounds=(middle - r, middle + r), material=material))
        else:
            shapes.append((fr.Disk if dimension == 2 else fr.Ball)(center=tuple(center), radius=r, material=material))
    immersed = physics != "acoustic" and generator.random() < 0.25
    return fr.Problem(
        physics=physics,
        shapes=shapes,
        background=fr.Material(index=generator.uniform(1.05, 1.25)) if immersed else None,
        length_unit="nm" if metallic else None,
        window=window,
        solver=fr.Settings(
            tolerance=log_uniform(generator, *((5e-4, 1e-2) if dimension == 3 else (1e-9, 1e-3))), symmetry="none"
        ),
    )


def separable(problem: fr.Problem) -> Drawn:
    drawn = Drawn(problem, problem.shapes[0].dimension, partial(fr.exact.frequencies, problem))
    return with_slopes(drawn, problem, fr.exact.frequencies)


def layers(seed: int, _: Path) -> Drawn:
    return separable(random_problem(seed))


def _plain_body(generator: np.random.Generator, dimension: int, material: fr.Material | None = None) -> fr.Problem:
    """A slab or a disk of radius 1, perhaps with a core, and a window that may be narrow."""
    physics = str(generator.choice(["TM", "TE"]))
    right = generator.uniform(1.5, {1: 25, 2: 5}[dimension])
    width = right * log_uniform(generator, 0.02, 0.6)
    radii = [1, generator.uniform(0.4, 0.8)][: generator.integers(1, 3)]
    materials = [
        material or random_material(generator, physics, "lossy", right),
        random_material(generator, physics, "plain", right),
    ]
    shapes = [
        fr.Interval(bounds=(-r, r), material=m) if dimension == 1 else fr.Disk(radius=r, material=m)
        for r, m in zip(radii, materials)
    ]
    window = fr.Window(real=(right - width, right), imag=(-log_uniform(generator, 0.15, 1), 0))
    solver = fr.Settings(tolerance=log_uniform(generator, 1e-5, 1e-2))
    return fr.Problem(physics=physics, shapes=shapes, window=window, solver=solver)


def coarse_settings(seed: int, _: Path) -> Drawn:
    """A fixed cell size, from ample to far too large, and often a fixed degree."""
    generator = np.random.default_rng([seed, 1])
    problem = _plain_body(generator, int(generator.integers(1, 3)))
    fixed = {
        "mesh_size": log_uniform(generator, 0.15, 2),
        "degree": int(generator.integers(1, 7)) if generator.random() < 0.6 else None,
        "truncation": str(generator.choice(["dtn", "pml"], p=[0.8, 0.2])),
    }
    return separable(problem.replace(solver=problem.solver.replace(**fixed)))


def _write_mesh(generator: np.random.Generator, radii: list[float], file: Path) -> None:
    """Concentric disks in a circle, a box or no air, in cells of any kind, order and size."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    occ, reach, outside = gmsh.model.occ, log_uniform(generator, 1.2, 6), generator.choice(["circle", "box", "none"])
    bodies = [occ.addDisk(0, 0, 0, r, r) for r in radii]
    if outside == "circle":
        bodies.insert(0, occ.addDisk(0, 0, 0, reach, reach))
    elif outside == "box":
        bodies.insert(0, occ.addRectangle(-reach, -1.1, 0, reach + 1.4, 2.6))
    entities = [(2, body) for body in bodies]
    pieces = occ.fragment(entities[:1], entities[1:])[1] or [entities]
    occ.synchronize()
    names = ["air"] * (outside != "none") + [f"layer {number}" for number in range(len(radii))]
    for name, own, inner in zip(names, pieces, [*pieces[1:], []]):
        gmsh.model.addPhysicalGroup(2, [tag for _, tag in set(own) - set(inner)], name=name)
    gmsh.option.setNumber("Mesh.MeshSizeMax", log_uniform(generator, 0.12, 0.6))
    gmsh.option.setNumber("Mesh.RecombineAll", generator.random() < 0.4)
    gmsh.option.setNumber("Mesh.RecombinationAlgorithm", generator.integers(2))
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", generator.random() < 0.3)
    gmsh.model.mesh.generate(2)
    gmsh.model.mesh.setOrder(int(generator.choice([1, 2, 2, 3, 4])))
    gmsh.write(str(file))
    gmsh.finalize()


def supplied_mesh(seed: int, folder: Path) -> Drawn:
    generator = np.random.default_rng([seed, 2])
    problem, file = _plain_body(generator, 2), folder / "drawn.msh"
    _write_mesh(generator, [shape.radius for shape in problem.shapes], file)
    materials = {f"layer {number}": shape.material for number, shape in enumerate(problem.shapes)}
    materials |= {"air": "background"} if '"air"' in file.read_text() else {}
    meshed = problem.replace(shapes=(), mesh=fr.Mesh(file=file, materials=materials))
    return Drawn(meshed, 2, partial(fr.exact.frequencies, problem))


def _write_table(generator: np.random.Generator, model: fr.DrudeLorentz, noise: float, file: Path) -> None:
    """The model's samples, against any abscissa, as any pair of quantities."""
    energy = np.geomspace(0.6, 3.2, int(log_uniform(generator, 40, 600)))
    index = np.sqrt(model.permittivity(energy))
    n, k = (part * (1 + noise * generator.normal(size=len(energy))) for part in (index.real, index.imag))
    micrometres, permittivity = EV_MICROMETRES / energy, (n + 1j * k) ** 2
    abscissas = [("Wavelength (nm)", 1e3 * micrometres), ("E [eV]", energy), ("wavenumber / cm-1", 1e4 / micrometres)]
    pairs = [
        {"n": n, "k": k},
        {"eps1": permittivity.real, "eps2": permittivity.imag},
        {"Refractive index": n, "alpha (1/cm)": 4e4 * np.pi * k / micrometres},
    ]
    columns = dict([abscissas[generator.integers(3)]]) | pairs[generator.integers(3)]
    separator = str(generator.choice([",", ";", "\t"]))
    np.savetxt(file, np.transpose(list(columns.values())), "%.8g", separator, header=separator.join(columns))


def tabulated_data(seed: int, folder: Path) -> Drawn:
    """A film or a rod of a transparent, an absorbing or a metallic material, from a table that may be noisy."""
    generator = np.random.default_rng([seed, 3])
    damping = float(generator.choice([0, 1e-5, 0.05, 0.5]))
    oscillators = [
        fr.Oscillator(strength=generator.uniform(1, 8), resonance=generator.uniform(3.4, 6), damping=damping)
    ]
    if generator.random() < 0.2:
        oscillators.append(fr.Oscillator(strength=generator.uniform(10, 14), damping=generator.uniform(0.02, 0.2)))
    model = fr.DrudeLorentz(plasma=4, oscillators=oscillators, epsilon_infinity=generator.uniform(1, 3), unit="eV")
    noise, file = float(generator.choice([0, 1e-4, 1e-3])), folder / "drawn.csv"
    _write_table(generator, model, noise, file)
    dimension, size, left = int(generator.integers(1, 3)), generator.uniform(150, 400), generator.uniform(0.9, 1.8)
    window = fr.Window(
        real=(left, left * generator.uniform(1.1, 1.4)), imag=(-generator.uniform(0.1, 0.3), 0), unit="eV"
    )
    shape = fr.Interval(bounds=(-size, size), material="m") if dimension == 1 else fr.Disk(radius=size, material="m")
    physics, materials = str(generator.choice(["TM", "TE"])), {"m": fr.Material(drude_lorentz=model)}
    true = fr.Problem(physics=physics, shapes=[shape], materials=materials, length_unit="nm", window=window)
    tabulated = true.replace(materials={"m": fr.Material(file=file)})
    return Drawn(tabulated, dimension, partial(fr.exact.frequencies, true), noise + 1e-6)


def weakly_negative(seed: int, _: Path) -> Drawn:
    """In TE, near the permittivity -1 at which surface plasmons become arbitrarily short."""
    generator = np.random.default_rng([seed, 4])
    real = -generator.choice([generator.uniform(1.15, 5), generator.uniform(0.1, 0.85)], p=[0.75, 0.25])
    problem = _plain_body(generator, 2, fr.Material(permittivity=complex(real, log_uniform(generator, 0.01, 0.3))))
    scale = min(2.5 / problem.window.real[1], 1)
    window = problem.window.replace(real=tuple(scale * np.array(problem.window.real)))
    return separable(problem.replace(physics="TE", window=window))


def separate_disks(seed: int, _: Path) -> Drawn:
    """Two to four unlike disks."""
    generator = np.random.default_rng([seed, 5])
    count, disks = generator.integers(2, 5), []
    while len(disks) < count:
        center, radius = generator.uniform(-1.2, 1.2, 2), generator.uniform(0.25, 0.6)
        if all(np.linalg.norm(center - disk.center) > 1.25 * (radius + disk.radius) for disk in disks):
            material = random_material(generator, "TM", str(generator.choice(["plain", "lossy"])), 1)
            disks.append(fr.Disk(center=tuple(center), radius=radius, material=material))
    right = generator.uniform(1.5, 4)
    window = fr.Window(real=(right * generator.uniform(0.5, 0.8), right), imag=(-generator.uniform(0.2, 0.7), 0))
    solver = fr.Settings(tolerance=log_uniform(generator, 1e-7, 1e-3))
    problem = fr.Problem(physics=str(generator.choice(["TM", "TE"])), shapes=disks, window=window, solver=solver)
    return with_slopes(Drawn(problem, 2, partial(disk_resonances, problem), 1e-9), problem, disk_resonances)


def _round_layers(generator: np.random.Generator, dimension: int, physics: str, core: str | None) -> fr.Problem:
    """Up to two coats on a wall, or up to three layers, with either truncation."""
    right, center = generator.uniform(1.5, 4), tuple(generator.normal(scale=3, size=dimension))
    count = int(generator.integers(1, 4))
    radii = np.cumprod([1, *generator.uniform(0.45, 0.95, count - 1)])
    materials: list = [
        random_material(generator, physics, str(generator.choice(["plain", "lossy"])), right) for _ in radii
    ]
    materials[-1] = core or materials[-1]
    body = fr.Disk if dimension == 2 else fr.Ball
    shapes = [body(center=center, radius=r, material=m) for r, m in zip(radii, materials)]
    window = fr.Window(real=(right * generator.uniform(0.1, 0.7), right), imag=(-log_uniform(generator, 0.4, 2), 0))
    has_pml = generator.random() < 0.2
    tolerance = log_uniform(generator, 1e-5 if has_pml else 1e-9, 1e-3)
    solver = fr.Settings(tolerance=tolerance, truncation="pml" if has_pml else "dtn")
    return fr.Problem(physics=physics, shapes=shapes, window=window, solver=solver)


def walls(seed: int, _: Path) -> Drawn:
    """A disk or a ball of wall, bare or coated."""
    generator = np.random.default_rng([seed, 6])
    physics = str(generator.choice(["TM", "TE", "acoustic"], p=[0.2, 0.2, 0.6]))
    if physics != "acoustic":
        return separable(_round_layers(generator, 2, physics, "conductor"))
    wall = str(generator.choice(["hard", "soft"]))
    return separable(_round_layers(generator, int(generator.integers(2, 4)), physics, wall))


def _can_modes(radius: float, height: float, wall: str, window: fr.Window) -> np.ndarray:
    """Those of a closed cylinder. Its outside has none in a shallow window."""
    found = []
    for order in range(20):
        across = jn_zeros(order, 8) if wall == "soft" else np.append([0] * (order == 0), jnp_zeros(order, 8))
        along = np.pi * np.arange(wall == "soft", 20) / height
        found += np.hypot.outer(across / radius, along).ravel().tolist() * (2 if order else 1)
    return np.array([omega for omega in found if window.real[0] < omega < window.real[1]], complex)


def revolution(seed: int, _: Path) -> Drawn:
    """Layered balls, or a closed can with thin walls on any axis."""
    generator = np.random.default_rng([seed, 7])
    if generator.random() < 0.6:
        return separable(_round_layers(generator, 3, "acoustic", None))
    place = {"center": tuple(generator.normal(scale=3, size=3)), "axis": tuple(generator.normal(size=3))}
    height, thickness = log_uniform(generator, 0.4, 4), log_uniform(generator, 0.005, 0.2)
    wall, right = str(generator.choice(["hard", "soft"])), generator.uniform(2.5, 6)
    shapes = [
        fr.Cylinder(radius=1 + thickness, height=height + 2 * thickness, material=wall, **place),
        fr.Cylinder(radius=1, height=height, material="background", **place),
    ]
    window = fr.Window(real=(right * generator.uniform(0.5, 0.9), right), imag=(-0.05, 0))
    solver = fr.Settings(tolerance=log_uniform(generator, 1e-7, 1e-3))
    problem = fr.Problem(physics="acoustic", shapes=shapes, window=window, solver=solver)
    return Drawn(problem, 3, partial(_can_modes, 1, height, wall))


def light(seed: int, _: Path) -> Drawn:
    """Layered balls in Maxwell's equations: dielectric, metallic or on a conductor. Some are solved in full 3D."""
    generator = np.random.default_rng([seed, 8])
    special = str(generator.choice(["plain", "lossy", "negative", "drude", "metal", "conductor"]))
    is_whole, is_real = generator.random() < 0.12, special == "metal"
    radius = generator.uniform(30, 120) if is_real else 1.0
    right = generator.uniform(1.6, 2.3) if is_real else generator.uniform(1.0, 1.6 if is_whole else 3.5)
    count = int(generator.integers(1, 3 if is_whole else 4))
    radii = radius * np.cumprod([1, *generator.uniform(0.45, 0.7 if is_whole else 0.92, count - 1)])
    materials: list = [random_material(generator, "maxwell", "plain", right) for _ in radii]
    if special == "conductor":
        materials[-1] = special
    else:
        materials[generator.integers(count)] = random_material(generator, "maxwell", special, right)
    center = tuple(radius * generator.normal(scale=3, size=3))
    shapes = [fr.Ball(center=center, radius=r, material=m) for r, m in zip(radii, materials)]
    depth = generator.uniform(0.1, 0.5) if is_real else generator.uniform(0.2, 0.6 if is_whole else 1.2)
    window = fr.Window(
        real=(right * generator.uniform(0.3, 0.7), right), imag=(-depth, 0), unit="eV" if is_real else None
    )
    tolerance = log_uniform(generator, *((3e-3, 2e-2) if is_whole else (1e-8, 1e-3)))
    solver = fr.Settings(tolerance=tolerance, symmetry="none" if is_whole else "auto")
    unit = "nm" if is_real else None
    return separable(fr.Problem(physics="maxwell", shapes=shapes, window=window, length_unit=unit, solver=solver))


_IN_THE_PLANE = (coarse_settings, supplied_mesh, tabulated_data, weakly_negative, separate_disks)
IN_FREE_SPACE = (layers, *_IN_THE_PLANE, walls, revolution, light)
