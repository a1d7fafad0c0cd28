"""The exterior that is one lossless medium, with ρ = η = 1.

scalar.py and light.py each put its parts together. exteriors/exterior.py describes the parts' methods.
"""
