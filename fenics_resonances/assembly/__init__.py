"""From a mesh and its media to the operator F(ω), and from vectors back to fields."""
