"""Shapes, and their meshing with Gmsh. Nothing here knows about waves or MPI."""
