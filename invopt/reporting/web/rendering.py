"""The web app's templates, on top of those of the pages."""

from functools import cache
from typing import Any

import jinja2

from invopt.reporting.pages import rendering
from invopt.reporting.web.navigation import Link, Navigation, url
from invopt.reporting.web.snapshot import Snapshot


@cache
def _environment() -> jinja2.Environment:
    loaders = [jinja2.PackageLoader(f"invopt.reporting.{package}") for package in ("web", "pages")]
    environment = rendering.environment().overlay(loader=jinja2.ChoiceLoader(loaders))
    environment.globals = {**environment.globals, "url": url}
    return environment


def render(
    template: str, navigation: Navigation, snapshot: Snapshot | None = None, **values: Any
) -> str:
    """With a snapshot, the template can read it, and money is in the newest run's currency."""
    if snapshot:
        values |= {"snapshot": snapshot, "currency": snapshot.newest_settings.report.currency}
    return _environment().get_template(template).render(values, navigation=navigation)


def message_page(navigation: Navigation, title: str, text: str, *links: Link) -> str:
    return render("message.html", navigation, title=title, text=text, links=links)
