"""Fill a template. Every value is escaped, so a user's text never becomes markup."""

from functools import cache
from typing import Any

import jinja2

from invopt import __version__
from invopt.files.storage import Location
from invopt.pages import wording

_FILTERS = (
    "number",
    "signed",
    "units",
    "short",
    "percent",
    "change",
    "count",
    "day",
    "weekday",
    "listed",
)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("invopt.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update({name: getattr(wording, name) for name in _FILTERS})
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def write_page(template: str, file: Location, **values: Any) -> None:
    page = _environment().get_template(template).render(version=__version__, **values)
    file.write_bytes(page.encode())
