"""Higher degrees and finer meshes, until the list keeps the promise or can't."""
