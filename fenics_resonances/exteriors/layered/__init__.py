"""The exterior that is a stack of layers."""
