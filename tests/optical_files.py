"""Files of optical data for the tests."""

# Malitson, J. Opt. Soc. Am. 55, 1205 (1965), which gives n = 1.45846 at 587.56 nm.
SILICA = """DATA:
  - type: formula 1
    wavelength_range: 0.21 6.7
    coefficients: 0 0.6961663 0.0684043 0.4079426 0.1162414 0.8974794 9.896161
"""


def yaml_table(rows):
    return "DATA:\n  - type: tabulated nk\n    data: |\n" + "".join(
        f"        {w:.5g} {n:.5g} {k:.5g}\n" for w, n, k in rows
    )


def written(tmp_path, content, name="data.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name
