"""The routes. Each takes a snapshot of the folder, and none writes to it."""

import logging
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, NamedTuple

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse, PlainTextResponse
from starlette.exceptions import HTTPException

from invopt.reporting.web.access import Access
from invopt.reporting.web.item_index import ItemIndex
from invopt.reporting.web.navigation import Navigation
from invopt.reporting.web.rendering import message_page
from invopt.reporting.web.snapshot import NotFound, Snapshot
from invopt.reporting.web.views import alarms, item, overview, search, store_pages
from invopt.storage.location import Location

_INDEX_WAIT_SECONDS = 0.25  # half of a page's time; after that it says what is missing
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'; form-action 'self'; base-uri 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_log = logging.getLogger(__name__)


class Route(NamedTuple):
    view: Callable[..., str | Response]  # takes a snapshot and the arguments
    arguments: dict[str, str]  # each with its name in the address; a missing one is ""
    indexed: bool = False  # whether the view also takes `indexes`


ROUTES = {
    "/": Route(overview.chain_page, {}),
    "/rollout": Route(overview.rollout_page, {}),
    "/alarms": Route(alarms.alarms_page, {}),
    "/report": Route(alarms.newest_report, {}),
    "/division": Route(overview.division_page, {"division": "id"}, indexed=True),
    "/store": Route(store_pages.store_page, {"store_id": "id"}),
    "/range": Route(store_pages.range_page, {"store_id": "id", "query": "q"}),
    "/store.csv": Route(store_pages.store_csv, {"store_id": "id", "name": "list"}),
    "/pair": Route(store_pages.pair_page, {"store_id": "store", "item_id": "item"}),
    "/item": Route(item.item_page, {"item_id": "id", "division": "division"}, indexed=True),
    "/search": Route(search.search_page, {"query": "q"}),
    "/scores": Route(overview.scores, {"division": "division"}),
    "/frontier": Route(overview.frontier, {"division": "division"}),
}


def make_app(out: Location, access: Access, index: ItemIndex) -> FastAPI:
    app = FastAPI(openapi_url=None, docs_url=None, redoc_url=None, redirect_slashes=False)
    for path, route in ROUTES.items():
        app.add_route(path, partial(_answer, route, out, index), ["GET", "HEAD"], name=path)

    @app.exception_handler(HTTPException)
    def no_such_page(request: Request, error: HTTPException) -> Response:
        text = "There is no such page." if error.status_code == 404 else "These pages only read."
        if "/" in request.url.path[1:]:  # the menu's relative links would lead astray from here
            return PlainTextResponse(text, error.status_code)
        return HTMLResponse(message_page(Navigation(), "Not found", text), error.status_code)

    @app.middleware("http")
    async def guard(
        request: Request, proceed: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response: Response
        if not access.knows(request.headers.get("host", "")):
            response = PlainTextResponse("invopt is not served under this host name.", 400)
        elif not access.admits(request.headers.get("authorization", "")):
            challenge = {"WWW-Authenticate": 'Basic realm="invopt", charset="UTF-8"'}
            response = PlainTextResponse("Sign in with any name and the password.", 401, challenge)
        else:
            response = await proceed(request)
        response.headers.update(_HEADERS)
        return response

    return app


def respond(route: Route, snapshot: Snapshot, index: ItemIndex, given: dict[str, str]) -> Response:
    arguments: dict[str, Any] = {name: given.get(name, "") for name in route.arguments}
    if route.indexed:
        arguments["indexes"] = index.ready(snapshot, _INDEX_WAIT_SECONDS)
    content = route.view(snapshot, **arguments)
    return HTMLResponse(content) if isinstance(content, str) else content


def _answer(route: Route, out: Location, index: ItemIndex, request: Request) -> Response:
    given = {name: request.query_params.get(key, "") for name, key in route.arguments.items()}
    try:
        try:
            return respond(route, Snapshot.take(out), index, given)
        except FileNotFoundError:  # pruned since the snapshot, so the next one no longer names it
            return respond(route, Snapshot.take(out), index, given)
    except NotFound as error:
        return HTMLResponse(message_page(Navigation(), "Not found", *error.args), 404)
    except Exception:
        _log.exception("A page could not be made.")
        text = "Try again in a moment. If it stays so, tell those who run invopt: its log says why."
        return HTMLResponse(message_page(Navigation(), "The results could not be read", text), 500)
