"""A whole problem, and the checks that span its parts."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializeAsAny,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from fenics_resonances.geometries.gds import GdsFile
from fenics_resonances.geometries.model import InputFile, Model, choose, suggestion
from fenics_resonances.geometries.other_formats import refuse_other_formats
from fenics_resonances.geometries.placing import bodies_of, first_body
from fenics_resonances.geometries.repeat import check_steps, count_of
from fenics_resonances.geometries.shapes import CadFile, Disk, Ellipse, Interval, Polygon, Rectangle, Shape
from fenics_resonances.geometries.solids import Ball, Box, Cylinder, Ellipsoid, Prism, Revolution, Torus
from fenics_resonances.problem.lattice import Lattice
from fenics_resonances.problem.layers import Layer
from fenics_resonances.problem.materials import METAL_NAMES, WALLS, Material, MaterialOrName, material_or_name
from fenics_resonances.problem.settings import Settings
from fenics_resonances.problem.units import METRES, LengthUnit
from fenics_resonances.problem.window import Window

MAX_SHAPES, MAX_LAYERS = 1000, 200
_PLANE, _SOLID = (Disk, Ellipse, Rectangle, Polygon), (Ball, Ellipsoid, Box, Cylinder, Torus, Revolution, Prism)
SHAPES: dict[str, type[Shape]] = {
    shape.model_fields["type"].default: shape for shape in (Interval, *_PLANE, *_SOLID, CadFile, GdsFile)
}
PHYSICS = ("TM", "TE", "acoustic", "maxwell")
# Other words for the walls, which a message puts right.
WALL_SYNONYMS = {"rigid": "hard", "wall": "hard", "pressure_release": "soft", "pec": "conductor"}
BACKGROUND = "background"
BOUNDARY_KEY = "mesh.boundary"
# The value of that key which lets waves out.
OPEN = "open"
# The settings that only a PML has.
PML_KEYS = ("pml_ramp_radius", "pml_outer_radius", "pml_strength")


def _shape(value: object, info: ValidationInfo) -> Shape:
    if isinstance(value, dict):
        value = {key.lower(): entry for key, entry in value.items()}
        if isinstance(value.get("file"), str | Path):
            refuse_other_formats(Path(value["file"]), ".gds" if str(value.get("type")).lower() == "gds" else ".step")
        if "type" not in value:
            raise ValueError(f"type is missing; choose from {', '.join(SHAPES)}")
        kind = choose(value["type"], SHAPES, "type")
        value = SHAPES[kind].model_validate({**value, "type": kind}, context=info.context)
    if not isinstance(value, Shape):
        raise ValueError("must be a shape; in a file, begin each with [[shapes]]")
    if not hasattr(value, "file"):
        check_body(value)
    unit = info.data.get("length_unit")
    return value.in_unit(unit and METRES[unit]).model_copy(update={"material": material_or_name(value.material, info)})


def check_body(shape: Shape) -> None:
    """Raise if its `repeat` or its `clip` doesn't suit it. It reads any file that the shape has."""
    check_steps(shape.repeat, shape.dimension)
    first_body(shape).hull()


class Mesh(Model):
    """A mesh of the structure, with or without background round it.

    Attributes:
        file: A Gmsh .msh file, or an .xdmf file with tags.
        facet_file: A second .xdmf file, if the facets' tags are in one of their own.
        source: In its place, `gmsh.model`, or a tuple of a DOLFINx mesh, its cell tags and optionally facet tags.
        materials: The material of each physical group, by the group's name or number. A group of facets may
            be a wall.
        boundary: The wall at all the facets of its boundary that `materials` doesn't name, such as "hard".
            By default they let waves out, and "open" says that this is meant.
    """

    file: InputFile | None = None
    facet_file: InputFile | None = None
    source: object = None
    materials: dict[str, MaterialOrName]
    boundary: MaterialOrName | None = None

    @field_validator("boundary", mode="before")
    @classmethod
    def _names_a_wall(cls, boundary: object) -> object:
        if not isinstance(boundary, str | dict | Material | None):
            raise ValueError(f'must be the name of a wall, such as "hard" or "conductor", or "{OPEN}"')
        is_open = isinstance(boundary, str) and boundary.strip().lower() == OPEN
        return OPEN if is_open else boundary

    @property
    def boundary_wall(self) -> str | Material | None:
        """`boundary`, unless that is open."""
        return None if self.boundary == OPEN else self.boundary

    @field_validator("materials", mode="before")
    @classmethod
    def _numbers_as_text(cls, materials: object) -> object:
        return {str(key): value for key, value in materials.items()} if isinstance(materials, dict) else materials

    @field_serializer("source", when_used="json-unless-none")
    def _not_saved(self, source: object) -> str:
        return "<live mesh>"

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.file is None) == (self.source is None):
            raise ValueError("give either file or source")
        if self.file:
            refuse_other_formats(self.file, ".msh")
        if self.facet_file and not (self.file and self.file.suffix.lower() in (".xdmf", ".xmf")):
            raise ValueError("facet_file: goes only with an .xdmf file; leave it out")
        return self


class Problem(Model):
    """A structure in a uniform or a layered background. A problem file is this model in TOML.

    Attributes:
        physics: "TM" (u = E_z), "TE" (u = H_z), "acoustic" (the pressure) or "maxwell" (E, in 3D).
        shapes: A later shape covers an earlier one.
        mesh: The user's own mesh, in place of shapes.
        layers: They cover the background, a later one covers an earlier one, and shapes cover them all.
        lattice: The shapes repeat on it.
        materials: Materials that shapes, the mesh or `background` refer to by name.
        background: The lossless material outside; index 1 by default.
        length_unit: Without it, a frequency is the wavenumber in a medium of index 1.
        window: Used where `solve` is given none.
    """

    physics: Annotated[
        Literal["TM", "TE", "acoustic", "maxwell"], BeforeValidator(lambda x: choose(x, PHYSICS, "physics"))
    ]
    # It is validated before the shapes, as a layout is converted to it.
    length_unit: LengthUnit | None = None
    shapes: Annotated[
        tuple[Annotated[SerializeAsAny[Shape], BeforeValidator(_shape)], ...], Field(max_length=MAX_SHAPES)
    ] = ()
    mesh: Mesh | None = None
    layers: Annotated[tuple[Layer, ...], Field(max_length=MAX_LAYERS)] = ()
    lattice: Lattice | None = None
    materials: dict[str, Material] = {}
    background: MaterialOrName | None = None
    window: Window | None = None
    solver: Settings = Field(default_factory=Settings)

    @field_serializer("solver", mode="wrap")
    def _with_truncation(self, solver: Settings, serialise: SerializerFunctionWrapHandler) -> dict[str, object]:
        """What is read back names the truncation, so it must be the one in force."""
        return serialise(solver if self.truncation == solver.truncation else solver.replace(truncation=self.truncation))

    @property
    def frequency_unit(self) -> str | None:
        """Of the results: the window's, or for a window of wavelengths eV or Hz."""
        usual = "Hz" if self.physics == "acoustic" else "eV"
        return self.length_unit and ((self.window and self.window.unit) or usual)

    def material(self, given: str | Material | None) -> Material:
        """The material behind a name: one of `materials`, the background, a wall or a built-in metal."""
        if not isinstance(given, str):
            return given or Material(index=1)
        if given in self.materials:
            return self.materials[given]
        name = given.strip().lower()
        if len(matches := [m for key, m in self.materials.items() if key.lower() == name]) == 1:
            return matches[0]
        if name == BACKGROUND and given != self.background:
            return self.material(self.background)
        if name in (metal.lower() for metal in METAL_NAMES):
            return Material(metal=name)
        if name in WALLS:
            return Material(wall=name)
        hint = suggestion(WALL_SYNONYMS.get(name, given), [*self.materials, BACKGROUND, *self.wall_names, *METAL_NAMES])
        raise ValueError(f"unknown material {given!r}; {hint}")

    @property
    def wall_names(self) -> tuple[str, ...]:
        """Those that suit the physics, with the usual one first."""
        return ("hard", "soft") if self.physics == "acoustic" else ("conductor",)

    @property
    def bodies(self) -> list[Shape]:
        """What is built for the shapes, with each copy by itself."""
        return [body for shape in self.shapes for body in bodies_of(shape)]

    @property
    def all_layers(self) -> list[Layer]:
        """With each copy by itself."""
        return [copy for layer in self.layers for copy in layer.copies()]

    def uses(self) -> Iterator[tuple[str, str | Material]]:
        """The key of each body's, group's, boundary's or layer's material, and what stands there. Copies share one."""
        for number, shape in enumerate(self.shapes):
            yield from [(f"shapes[{number}].material", shape.material)] * count_of(shape.repeat)
        if self.mesh:
            for group, material in self.mesh.materials.items():
                yield f"mesh.materials.{group}", material
            if self.mesh.boundary_wall is not None:
                yield BOUNDARY_KEY, self.mesh.boundary_wall
        for number, layer in enumerate(self.layers):
            yield from [(f"layers[{number}].material", layer.material)] * count_of(layer.repeat)

    @property
    def truncation(self) -> str:
        """The one that the settings name, or else the DtN map wherever it applies."""
        return self.solver.truncation if self.solver.names_truncation or self._suits_dtn else "pml"

    @property
    def _suits_dtn(self) -> bool:
        """With layers, it is known only in 1D, for half-spaces that aren't dispersive. A lattice has its own."""
        if self.lattice:
            return not self.lattice.is_chain_in_space
        unbounded = [self.material(layer.material) for layer in self.layers if len(layer.planes) < 2]
        is_line = not self.mesh and all(isinstance(shape, Interval) for shape in self.shapes)
        return not self.layers or (is_line and all(material.values or material.wall for material in unbounded))

    def _check_boundary(self, given: str | Material) -> None:
        choices = [*self.wall_names, OPEN]
        try:
            material = self.material(given)
        except ValueError:
            hint = suggestion(WALL_SYNONYMS.get(str(given).strip().lower(), given), choices)
            raise ValueError(f"{BOUNDARY_KEY}: unknown wall {given!r}; {hint}") from None
        if not material.wall:
            raise ValueError(f"{BOUNDARY_KEY}: this material is no wall; choose from {', '.join(choices)}")

    def _check_layers(self) -> None:
        for number, layer in enumerate(self.layers):
            if self.material(layer.material).graded:
                raise ValueError(f"layers[{number}].material: can't be graded; cut the layer into uniform ones")
        if self.truncation == "dtn" and not self._suits_dtn:
            raise ValueError(
                "solver.truncation: with layers, the DtN map applies only in 1D, between half-spaces that aren't "
                'dispersive; leave it out, or use "pml"'
            )
        if self.solver.pml_ramp_radius:
            raise ValueError("solver.pml_ramp_radius: the PML round layers has no ramp; leave it out")

    def _check_lattice(self, lattice: Lattice) -> None:
        solver = self.solver
        if self.mesh:
            raise ValueError("lattice: doesn't go with a [mesh], whose faces needn't match; give [[shapes]] instead")
        if solver.center:
            raise ValueError("solver.center: a lattice's unit cell is placed for you; leave it out")
        if solver.azimuthal_orders:
            raise ValueError("solver.azimuthal_orders: a lattice has no axis of revolution; leave it out")
        if not self.shapes:
            self.check_dimensions([lattice.dimension])
        if lattice.is_chain_in_space:
            if self.truncation == "dtn":
                raise ValueError('solver.truncation: a chain in 3D has no DtN map; leave it out, or use "pml"')
            if solver.pml_ramp_radius:
                raise ValueError("solver.pml_ramp_radius: the PML round a chain has no ramp; leave it out")
            return
        given = [key for key in PML_KEYS if getattr(solver, key)]
        if self.truncation == "pml":
            given.insert(0, "truncation")
        if given:
            raise ValueError(
                f"solver.{given[0]}: this lattice has no PML, as its diffraction orders leave through the DtN map; "
                "leave it out"
            )

    def _check_counts(self) -> None:
        for key, entries, most in (("shapes", self.shapes, MAX_SHAPES), ("layers", self.layers, MAX_LAYERS)):
            counts = [count_of(entry.repeat) for entry in entries]
            if sum(counts) > most:
                raise ValueError(
                    f"{key}[{counts.index(max(counts))}].repeat: it makes {sum(counts):,} {key} in all, and at most "
                    f"{most} can be meshed; lower its count"
                )

    def _check_sheets(self) -> None:
        for number, shape in enumerate(self.shapes):
            if shape.body().is_sheet and not self.material(shape.material).wall:
                raise ValueError(
                    f'shapes[{number}]: it has no thickness, which only a wall ("{self.wall_names[0]}") may lack. Give '
                    "any other material its true thickness, and a hole in a sheet any thickness"
                )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_counts()
        if (self.shapes and self.mesh) or not (self.shapes or self.mesh or self.layers):
            raise ValueError("shapes: give either [[shapes]] or a [mesh]")
        if self.lattice:
            self._check_lattice(self.lattice)
        if known := [shape.dimension for shape in self.shapes if not isinstance(shape, CadFile)]:
            self.check_dimensions(known)
        if self.mesh and self.mesh.boundary_wall is not None:
            self._check_boundary(self.mesh.boundary_wall)
        for key, given in [(BACKGROUND, self.background), *self.uses()]:
            try:
                self._check_material(self.material(given), is_background=key == BACKGROUND)
            except ValueError as failure:
                raise ValueError(f"{key}: {failure}") from None
        self._check_sheets()
        if self.layers:
            self._check_layers()
        if self.window and self.window.unit and not self.length_unit:
            raise ValueError(f'length_unit: missing, though the window is in {self.window.unit}; add it, like "nm"')
        if self.window and self.window.real and self.length_unit and not self.window.unit:
            raise ValueError(f'window.unit: missing, though lengths are in {self.length_unit}; add it, like "eV"')
        return self

    def check_dimensions(self, dimensions: list[int]) -> None:
        """Raise unless all parts have one dimension that suits the physics and the settings."""
        dimension = dimensions[0]
        if len(set(dimensions)) > 1:
            mixed = " and ".join(f"{d}D" for d in sorted(set(dimensions)))
            raise ValueError(f"shapes: {mixed} shapes are mixed; use one dimension")
        if self.lattice:
            self.lattice.check_fit(dimension, bool(self.layers))
        if dimension == 3 and self.physics in ("TM", "TE"):
            raise ValueError(f'physics: {self.physics} is for 1D and 2D; in 3D use "maxwell" for light, or "acoustic"')
        if dimension < 3 and self.physics == "maxwell":
            raise ValueError(f'physics: maxwell is for 3D; in {dimension}D use "TM" or "TE"')
        if self.solver.center and len(self.solver.center) != dimension:
            raise ValueError(f"solver.center: needs {dimension} coordinates")
        if self.solver.azimuthal_orders and (dimension != 3 or self.solver.symmetry == "none"):
            raise ValueError('solver.azimuthal_orders: is for a body of revolution in 3D, with symmetry = "auto"')
        cells = {1: ["interval"], 2: ["triangle", "quadrilateral"], 3: ["tetrahedron"]}[dimension]
        if self.solver.cell_type not in (None, *cells):
            raise ValueError(f"solver.cell_type: in {dimension}D, choose from {', '.join(cells)}")

    def _check_material(self, material: Material, is_background: bool) -> None:
        constant = material.values and not material.graded
        if is_background and not (constant and all(v.imag == 0 and v.real > 0 for v in material.values.values())):
            raise ValueError("must be lossless and constant; give it a positive index, permittivity or sound_speed")
        if material.wall:
            if material.wall not in self.wall_names:
                advice = " or ".join(f'"{name}"' for name in self.wall_names)
                raise ValueError(f'the wall "{material.wall}" doesn\'t suit physics = "{self.physics}"; use {advice}')
        elif self.physics == "acoustic":
            if material.sound_speed is None and (self.length_unit or material.index is None):
                raise ValueError("an acoustic material needs a sound_speed (in m/s if there is a length_unit)")
            if self.length_unit and material.density and not self.material(self.background).density:
                raise ValueError("has a density, so the background needs one too")
        elif material.sound_speed is not None:
            raise ValueError(f"sound_speed is for acoustics; {self.physics} needs an index or a permittivity")
        model = material.drude_lorentz
        if not self.length_unit and (material.metal or material.file or (model and model.unit)):
            raise ValueError('a metal or optical data need real units; add length_unit, like "nm", and window.unit')
        if self.length_unit and model and not model.unit:
            raise ValueError('drude_lorentz.unit is missing; add it, like "eV"')
