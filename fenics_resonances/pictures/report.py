"""The pictures of a run, and one self-contained HTML page with them all."""

import base64
import io
import json
from html import escape
from pathlib import Path

import numpy as np

from fenics_resonances.pictures.appearance import appearance_of
from fenics_resonances.pictures.figures import drawn_on_root
from fenics_resonances.pictures.fits import plot_fits
from fenics_resonances.pictures.gallery import plot_gallery
from fenics_resonances.pictures.geometry import plot_geometry
from fenics_resonances.pictures.spectrum import spectrum_figure
from fenics_resonances.pictures.tiling import tiling_of_modes
from fenics_resonances.results.record import Record
from fenics_resonances.results.table import conclusion, describe_fit, table_cells

MODES_SHOWN = 8
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
img { max-width: 100% } .pair { display: flex; flex-wrap: wrap; align-items: center; gap: 1% }
.pair img:first-child { flex: 2 1 16rem; min-width: 0 } .pair img:last-child { flex: 3 1 26rem; min-width: 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 0.1rem 0.8rem; text-align: right; border-bottom: 1px solid #e4e4e4 }
.rejected { color: #999 } .verdict { padding: 0.1rem 1rem; border-left: 5px solid #2a8a4a; background: #f4f8f4 }
.doubtful { border-color: #c0392b; background: #fdf3f1 } pre { overflow-x: auto; background: #f6f6f6; padding: 1rem }
"""


def _image(png: bytes, description: str) -> str:
    return f'<img alt="{description}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def _table(record: Record) -> str:
    header, *rows = table_cells(record)
    lines = ["<tr>" + "".join(f"<th>{escape(cell)}</th>" for cell in header) + "</tr>"]
    for row in rows:
        opening = "<tr>" if row[-1] == "resonance" else '<tr class="rejected">'
        lines.append(opening + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>")
    return "<table>" + "\n".join(lines) + "</table>"


def _page(record: Record, images: dict[str, str]) -> str:
    title = f"Resonances: {record.problem.physics}, {record.solution.structure.dimension}D"
    notes = [conclusion(record), *record.report.shortfalls, *(f"Warning: {text}" for text in record.report.warnings)]
    sections = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>',
        f'<meta name="viewport" content="width=device-width, initial-scale=1"><style>{STYLE}</style><h1>{title}</h1>',
        f'<div class="verdict{"" if record.converged else " doubtful"}">',
        *(f"<p>{escape(note)}</p>" for note in notes),
        f'</div><div class="pair">{images["geometry"]}{images["spectrum"]}</div>',
    ]
    if "modes" in images:
        which = "Resonances from all over the window" if len(record.resonances) > MODES_SHOWN else "The resonances"
        legend = appearance_of(record.solution).gallery_note + tiling_of_modes(record.solution).note
        sections.append(f"<h2>Modes</h2><p>{which}, by their numbers in the table.{legend}</p>{images['modes']}")
    if record.modes:
        sections.append(f"<h2>Table</h2>{_table(record)}")
    if any(np.isnan(mode.indicator) for mode in record.modes):
        sections.append("<p>A mode without an indicator was not tested: the test doesn't apply to it.</p>")
    if "fits" in images:
        fits = "".join(
            f"<p>{escape(describe_fit(name, fit))}</p>" for name, fit in record.solution.structure.fits.items()
        )
        sections.append(f"<h2>Material fits</h2>{fits}{images['fits']}")
    problem = record.problem.model_dump(mode="json", exclude_none=True)
    for name, data in (("Problem", problem), ("Settings", record.report.settings)):
        text = escape(json.dumps(data, indent=2, ensure_ascii=False))
        sections.append(f"<details><summary>{name}</summary><pre>{text}</pre></details>")
    return "\n".join([*sections, "</html>\n"])


def write_pictures(record: Record, folder: Path) -> None:
    """Write spectrum.png, report.html and, with optical data, material_fits.png. Collective."""
    solution = record.solution
    count = len(record.resonances)
    gallery = io.BytesIO()
    if count:
        # The sine of an azimuthal order is only its cosine, turned.
        distinct = [mode for mode in record.resonances if not solution.sectors[mode.number].is_sine]
        chosen = np.linspace(0, len(distinct) - 1, min(len(distinct), MODES_SHOWN)).round().astype(int)
        plot_gallery(solution, [distinct[i] for i in chosen], record.problem.length_unit, gallery)

    def write() -> None:
        geometry = io.BytesIO()
        plot_geometry(solution.structure, solution.space.partition.whole, record.problem.length_unit, geometry)
        spectrum_figure(record, folder / "spectrum.png")
        pictures = {"geometry": geometry.getvalue(), "spectrum": (folder / "spectrum.png").read_bytes()}
        if count:
            pictures["modes"] = gallery.getvalue()
        if record.solution.structure.fits:
            plot_fits(solution.structure, folder / "material_fits.png")
            pictures["fits"] = (folder / "material_fits.png").read_bytes()
        page = _page(record, {name: _image(png, name) for name, png in pictures.items()})
        (folder / "report.html").write_text(page, encoding="utf-8")

    drawn_on_root(solution.space.comm, write)
