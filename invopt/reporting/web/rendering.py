"""The web app's templates, on top of those of the pages."""

from functools import cache, lru_cache
from typing import Any

import jinja2

from invopt import __version__
from invopt.reporting.pages import rendering
from invopt.reporting.pages.explain.packs import in_packs
from invopt.reporting.pages.wording import units
from invopt.reporting.web.navigation import url


@cache
def _environment() -> jinja2.Environment:
    shared = rendering.environment()
    assert shared.loader
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader("invopt.reporting.web"), shared.loader])
    environment = shared.overlay(loader=loader)
    # The thousands of cells of a list hold few different quantities.
    remembered = lru_cache(maxsize=4096)
    environment.globals = {**shared.globals, "url": url, "in_packs": remembered(in_packs)}
    environment.filters = {**shared.filters, "units": remembered(units)}
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(version=__version__, **values)
