"""HTML pages that hold their own images, and escape all text."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from rmtspca import __version__
from rmtspca.common.atomic import write_text


def data_uri(content: Path | bytes, media_type: str) -> str:
    encoded = base64.b64encode(content.read_bytes() if isinstance(content, Path) else content)
    return f"data:{media_type};base64,{encoded.decode()}"


def write_page(target: Path, template: Path, **values: Any) -> None:
    loader = jinja2.FileSystemLoader([template.parent, Path(__file__).parent])
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["cell"] = _cell
    write_text(
        target, environment.get_template(template.name).render(**values, version=__version__)
    )


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    return "" if value != value else f"{value:.0f}" if abs(value) >= 1000 else f"{value:z.3g}"
