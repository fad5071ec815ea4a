"""Pages from the templates beside this file."""

import re
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from myochaos import __version__
from myochaos._core import wording
from myochaos._core.arguments import argument


def flags(text: str) -> Markup:
    """Escaped text, with the options or arguments that it names set as code, which no line break splits."""
    value = r"(?: \d+(?:\.\d+)?\b| (?:ecg,hum|ecg|hum)\b| \w+=\w+)*"
    named = rf"((?<![\w-])--[a-z][a-z-]*{value})|`([a-z_]+(?:=[^`]+| [a-z]+)?)`"
    return Markup(re.sub(named, r"<code>\1\2</code>", str(escape(text))))


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("myochaos.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name in ("number", "seconds", "duration", "hertz", "counted", "probability", "sentence"):
        templates.filters[name] = getattr(wording, name)
    templates.filters["flags"] = flags
    templates.globals["argument"] = argument  # pyright: ignore[reportArgumentType]
    return templates


def fill(template: str, **values: Any) -> str:
    """A page. Text from a file is escaped, so it stays text."""
    return _templates().get_template(template).render(version=__version__, **values)
