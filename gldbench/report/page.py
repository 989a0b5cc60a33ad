"""One self-contained HTML page, with its tables and figures saved beside it."""

import base64
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
from PIL import Image, ImageOps

from gldbench.errors import InputError
from gldbench.figures.style import DPI, Box, Chart
from gldbench.tables import escape
from gldbench.tables.cells import paddings
from gldbench.tables.table import Table

# Both were chosen by eye: the rows of a table that the page shows, and the scale at which the type
# of a figure is about as large as that of the page.
_MOST_ROWS = 500
_PIXELS_AN_INCH = 119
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
class Published:
    """A section whose files are saved, and its part of the page."""

    title: str
    html: str


@dataclass(frozen=True)
class Report:
    """What a page says: a few sentences of findings, then the evidence."""

    title: str
    subtitle: str
    findings: Sequence[str]
    sections: Sequence[Section]
    notes: Sequence[str] = ()
    """Reasons not to trust the rows, which stand above everything else."""
    renewed: Sequence[Table | Chart] = ()
    """Files that an earlier report wrote, and that are saved again although the page lacks them."""
    links: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For a finding, the tables that it leads to: each one's path, by the words of its link."""
    colours: Mapping[str, str] = field(default_factory=dict)
    """What each tone of the tables' cells means."""


def saved_blocks(blocks: Iterable[Block]) -> Iterator[tuple[str, Table | Chart]]:
    """The tables and figures at any depth, each with its file's path and no suffix."""
    for block in blocks:
        if isinstance(block, Section):
            yield from saved_blocks(block.blocks)
        elif not isinstance(block, str):
            yield (
                _link(Path("tables" if isinstance(block, Table) else "figures"), block.name),
                block,
            )


def write_page(
    report: Report, folder: Path, published: Sequence[Published] = (), page: str = "article"
) -> Path:
    """Write ``report.html``, ``tables/`` and ``figures/`` into a folder, and return the page.

    Sections that are already ``published`` in that folder follow the report's own. ``page`` is the
    one that the LaTeX tables are laid out for.
    """
    sections = [
        *(publish(each, folder, report.title, page) for each in report.sections),
        *published,
    ]
    publish(Section("", report.renewed), folder, report.title, page)
    html = _TEMPLATES.get_template("page.html").render(report=report, sections=sections)
    with _writing_to(folder):
        (folder / "report.html").write_text(html, encoding="utf-8")
    return folder / "report.html"


def publish(section: Section, folder: Path, study: str, page: str = "article") -> Published:
    """Save a section's tables and figures in the folder of its page."""
    with _writing_to(folder):
        content = _publish(section, folder, Path(), study, page)
    macros: Any = _TEMPLATES.get_template("blocks.html").module
    return Published(section.title, macros.show(content, 2))


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"Cannot write the report to {folder}: {error.strerror}.") from error


def _publish(block: Block, root: Path, folder: Path, study: str, page: str) -> dict[str, object]:
    """Save a block's files in a folder below the root, and return what the template needs."""
    match block:
        case Section():
            inner = folder / escape.file_stem(block.folder) if block.folder else folder
            blocks = [
                _publish(part, root, inner, block.folder or study, page) for part in block.blocks
            ]
            return {"section": block, "blocks": blocks}
        case Table():
            block.save(root / folder / "tables", study, page)
            shown = block.head(_MOST_ROWS)
            pads = [paddings(column) for column in zip(*shown.rows, strict=True)]
            return {"table": shown, "pads": pads, "stem": _link(folder / "tables", block.name)}
        case Chart():
            picture = block.save(root / folder / "figures")
            parts = [_crop(picture, box) for box in block.boxes]
            if block.legend_last:  # Without its margins, a phone need not shrink it.
                parts[-1] = parts[-1].crop(ImageOps.invert(parts[-1].convert("L")).getbbox())
            images = [_embedded(part) for part in parts]
            return {"chart": block, "images": images, "stem": _link(folder / "figures", block.name)}
        case _:
            return {"text": block}


def _link(folder: Path, name: str) -> str:
    return (folder / escape.file_stem(name)).as_posix()


def _crop(picture: Image.Image, box: Box) -> Image.Image:
    left, top, right, bottom = box
    width, height = picture.size
    return picture.crop((left * width, top * height, right * width, bottom * height))


def _embedded(picture: Image.Image) -> dict[str, object]:
    """The attributes of an <img> that holds the picture itself."""
    png = io.BytesIO()
    picture.save(png, "png")
    return {
        "source": "data:image/png;base64," + base64.b64encode(png.getvalue()).decode(),
        "width": round(picture.width * _PIXELS_AN_INCH / DPI),
        "height": round(picture.height * _PIXELS_AN_INCH / DPI),
    }
