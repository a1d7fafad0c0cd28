"""What the user asks for: immutable, validated models, and the files they are read from."""
