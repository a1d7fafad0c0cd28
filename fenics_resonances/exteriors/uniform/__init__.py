"""The exterior that is one lossless medium, with ρ = η = 1."""
