"""A user's Gmsh script for the dimer, which knows nothing of the solver."""

from contextlib import contextmanager

import gmsh


@contextmanager
def dimer_model(order=6, size=0.2, square=False, groups=("left", "right", "air"), untidy=True):
    """The meshed model, off the origin, and if `untidy` with gaps in its node numbers and an unused node."""
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        occ = gmsh.model.occ
        rods = [(2, occ.addDisk(3 + x, 1, 0, 0.25, 0.25)) for x in (-0.375, 0.375)]
        outer = occ.addRectangle(2, 0, 0, 2, 2) if square else occ.addDisk(3, 1, 0, 0.9, 0.9)
        left, right, whole = occ.fragment(rods, [(2, outer)])[1]
        stray = occ.addPoint(9, 9, 0) if untidy else None
        occ.synchronize()
        pieces = {
            "left": left,
            "right": right,
            "air": [piece for piece in whole if piece not in left + right],
            "all": whole,
        }
        for number, name in enumerate(groups, 11):
            gmsh.model.addPhysicalGroup(2, [tag for _, tag in pieces[name]], number, name)
        if untidy:
            gmsh.model.addPhysicalGroup(0, [stray], 1, "stray")
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.setOrder(order)
        tags = gmsh.model.mesh.getNodes()[0]
        gmsh.model.mesh.renumberNodes(tags, 3 * tags + 7 if untidy else tags)
        yield gmsh.model
    finally:
        gmsh.finalize()


def write_dimer(file, version=4.1, binary=False, **options):
    with dimer_model(**options):
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.option.setNumber("Mesh.Binary", int(binary))
        gmsh.write(str(file))
    return file
