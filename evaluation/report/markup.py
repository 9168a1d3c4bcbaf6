"""Filling a page's template. Every value is escaped, so users' text stays text."""

import base64
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from qenv.evaluation.report.style import encode


def rendered(template: str, **values: Any) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    return pages.get_template(template).render(values)


def embedded(figure: Figure) -> str:
    """Return a figure as the data of an SVG image."""
    return base64.b64encode(encode(figure, "svg")).decode()
