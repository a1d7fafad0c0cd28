"""The type of Gmsh's OpenCASCADE kernel. Shapes are handed the kernel, so describing one doesn't load Gmsh."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import gmsh

# Gmsh's kernel is a class of static methods.
type Occ = type[gmsh.model.occ]
