"""Fill a template. In a page every value is escaped, so a user's text never becomes markup."""

from functools import cache
from typing import Any

import jinja2
from jinja2.runtime import Context

from invopt import __version__
from invopt.reporting.pages import wording
from invopt.reporting.pages.audiences import for_director, for_operator
from invopt.storage.location import Location


@jinja2.pass_context
def _money(context: Context, amount: float | str | None) -> str:
    """In the context's `currency`. It takes a number, or what `short` or `signed` made of one."""
    spelt = amount if isinstance(amount, str) else wording.number(amount)
    return wording.money(spelt, context.get("currency") or "")


@cache
def environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("invopt.reporting.pages"),
        autoescape=jinja2.select_autoescape(disabled_extensions=["txt"], default=True),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update({spell.__name__: spell for spell in wording.FILTERS}, money=_money)
    environment.filters.update(for_director=for_director, for_operator=for_operator)
    environment.globals["version"] = __version__
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def render(template: str, **values: Any) -> str:
    return environment().get_template(template).render(values)


def write_page(template: str, file: Location, **values: Any) -> None:
    file.write_bytes(render(template, **values).encode())
