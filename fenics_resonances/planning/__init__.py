"""All that is decided before a matrix exists: the searched region, cell sizes, degrees, and what is refused."""
