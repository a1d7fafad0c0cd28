"""The second seam: what lies round the structure, how waves leave through it, and how it is truncated."""
