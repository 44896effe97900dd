"""HTML pages that hold their own images, and escape all text."""

import base64
import math
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from rmtspca import __version__
from rmtspca.common.atomic import write_text


def data_uri(content: Path | bytes, media_type: str) -> str:
    """Return a file, or its bytes, as a URI that a page can hold."""
    if isinstance(content, Path):
        content = content.read_bytes()
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def write_page(target: Path, template: Path, **values: Any) -> None:
    """Fill a Jinja template, which may import page.html.jinja, and write it to `target`."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([template.parent, Path(__file__).parent]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["cell"] = _table_cell
    page = environment.get_template(template.name).render(**values, version=__version__)
    write_text(target, page)


def _table_cell(value: Any) -> str:
    """Return a value as a table shows it: a float to three digits, and NaN as nothing.

    From 1000 on it is written in full, where three digits would need an exponent.
    """
    if not isinstance(value, float | np.floating):
        return str(value)
    if math.isnan(value):
        return ""
    return f"{value:.0f}" if abs(float(value)) >= 999.5 else f"{value:z.3g}"
