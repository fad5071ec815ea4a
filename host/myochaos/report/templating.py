"""Pages from the templates beside this file."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from myochaos import __version__
from myochaos.report import wording


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("myochaos.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for shown in (
        wording.number,
        wording.seconds,
        wording.duration,
        wording.hertz,
        wording.counted,
        wording.sentence,
    ):
        templates.filters[shown.__name__] = shown
    return templates


def fill(template: str, **values: Any) -> str:
    """A page. Text from a file is escaped, so it stays text."""
    return _templates().get_template(template).render(version=__version__, **values)
