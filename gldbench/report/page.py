"""One self-contained HTML page, with its tables and figures saved beside it."""

import base64
import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
from PIL import Image

from gldbench.errors import InputError
from gldbench.report import escape
from gldbench.report.style import DPI, Chart
from gldbench.report.tables import Table

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("gldbench.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass(frozen=True)
class Section:
    """A heading over paragraphs, tables, charts and further sections. All text is plain."""

    title: str
    blocks: Sequence["Block"]
    collapsed: bool = False
    """Whether the reader must click to open it."""
    folder: str = ""
    """A subfolder for its files, which keeps the names of several studies apart."""


Block = str | Table | Chart | Section


@dataclass(frozen=True)
class Report:
    """What a page says: a few sentences of findings, then the evidence."""

    title: str
    subtitle: str
    findings: Sequence[str]
    sections: Sequence[Section]


def write_report(report: Report, folder: Path) -> Path:
    """Write ``report.html``, ``tables/`` and ``figures/`` into a folder, and return the page."""
    page = folder / "report.html"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with warnings.catch_warnings():
            # A label in a script that the figures' font lacks still reads well in the tables.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            sections = [_publish(section, folder, report.title) for section in report.sections]
        html = _TEMPLATES.get_template("page.html").render(report=report, sections=sections)
        page.write_text(html, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write the report to {folder}: {error.strerror}.") from error
    return page


def _publish(block: Block, folder: Path, study: str) -> dict[str, object]:
    """Save a block's files, and return what the template needs to show it."""
    match block:
        case Section():
            inner = folder / escape.file_stem(block.folder) if block.folder else folder
            blocks = [_publish(part, inner, block.folder or study) for part in block.blocks]
            return {"section": block, "blocks": blocks}
        case Table():
            block.save(folder / "tables", study)
            return {"table": block}
        case Chart():
            picture = block.save(folder / "figures")
            return {"chart": block, "tiles": [_tile(picture, box) for box in block.tiles]}
        case _:
            return {"text": block}


def _tile(picture: Image.Image, box: tuple[float, float, float, float]) -> dict[str, object]:
    left, top, right, bottom = box
    width, height = picture.size
    tile = picture.crop((left * width, top * height, right * width, bottom * height))
    png = io.BytesIO()
    tile.save(png, "png")
    return {
        "source": "data:image/png;base64," + base64.b64encode(png.getvalue()).decode(),
        "width": round(tile.width * 100 / DPI),
        "height": round(tile.height * 100 / DPI),
    }
