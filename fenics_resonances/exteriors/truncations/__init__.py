"""The ways to cut off an open domain: DtN maps and PMLs. Each is a `Truncation`."""
