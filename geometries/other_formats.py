"""Files that people bring and the solver doesn't read, and how to convert them."""

from pathlib import Path

from .model import GeometryError

_FACETED = (
    "holds only flat facets, whose edges would all count as sharp. Export the model as STEP, for a shape with type = "
    '"cad". If you have only the facets, fill them with tetrahedra in Gmsh, and give that .msh file as [mesh]'
)
_OTHER_MESH = "is a mesh of another kind. Convert it with `meshio convert {name} mesh.xdmf`, and give that as [mesh]"
_OTHER_CAD = 'is in another CAD format. Export it as STEP, from its program or from FreeCAD, and use type = "cad"'
_OTHER_LAYOUT = 'is a layout of another kind. Open it in KLayout, save it as GDSII, and use type = "gds"'
ADVICE = {
    **dict.fromkeys([".stl", ".obj", ".ply"], _FACETED),
    **dict.fromkeys([".dxf", ".oas", ".cif"], _OTHER_LAYOUT),
    **dict.fromkeys([".iges", ".igs", ".sat", ".x_t", ".sldprt", ".fcstd", ".dwg"], _OTHER_CAD),
    **dict.fromkeys([".vtk", ".vtu", ".inp", ".med", ".nas", ".bdf", ".xml", ".vol"], _OTHER_MESH),
    ".geo": "is a script for Gmsh. Run `gmsh -3 -order 4 {name}` (-2 in 2D), and give the .msh file as [mesh]",
    **dict.fromkeys(
        [".mphtxt", ".mphbin", ".mph"],
        'is COMSOL\'s. Export its geometry as STEP, for a shape with type = "cad". Or export its mesh as NASTRAN, '
        "open that in Gmsh, put its volumes in physical groups, and give the saved .msh file as [mesh]",
    ),
    ".h5": "holds only the numbers of a mesh. Give the .xdmf file beside it as [mesh]",
}
# The formats that are read, and where each belongs.
PLACES = {
    **dict.fromkeys([".msh", ".xdmf", ".xmf"], "[mesh]"),
    **dict.fromkeys([".step", ".stp", ".brep"], 'a shape with type = "cad"'),
    **dict.fromkeys([".gds", ".gds2", ".gdsii"], 'a shape with type = "gds"'),
}


def refuse_other_formats(file: Path, usual_ending: str) -> None:
    """Raise if the file's ending is known, and belongs elsewhere than this one."""
    ending = file.suffix.lower()
    if ending in ADVICE:
        raise GeometryError(f"{file.name} {ADVICE[ending].format(name=file.name)}")
    if PLACES.get(ending, PLACES[usual_ending]) != PLACES[usual_ending]:
        raise GeometryError(f"{file.name} belongs in {PLACES[ending]}, not in {PLACES[usual_ending]}")
