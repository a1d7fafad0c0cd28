"""The exterior of a chain in 3D, which repeats along one axis and is open along the other two."""
