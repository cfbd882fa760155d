"""The routes. Each takes a snapshot of the folder, and none writes to it."""

import logging
from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import FastAPI, Query, Request, Response
from fastapi.responses import HTMLResponse, PlainTextResponse
from starlette.exceptions import HTTPException

from invopt.reporting.web.access import Access
from invopt.reporting.web.item_index import ItemIndex
from invopt.reporting.web.navigation import Link, Navigation
from invopt.reporting.web.rendering import render
from invopt.reporting.web.snapshot import NotFound, Snapshot
from invopt.reporting.web.views import alarms, item, overview, results, search, store_pages
from invopt.storage.location import Location, file_name

_INDEX_WAIT_SECONDS = 0.25  # half of a page's time; after that it says what is missing
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'; form-action 'self'; base-uri 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_log = logging.getLogger(__name__)
Id = Annotated[str, Query(alias="id")]


def make_app(out: Location, access: Access, index: ItemIndex) -> FastAPI:
    app = FastAPI(openapi_url=None, docs_url=None, redoc_url=None, redirect_slashes=False)
    _guard(app, access)
    _route_pages(app, out, index)

    @app.exception_handler(HTTPException)
    def no_such_page(request: Request, error: HTTPException) -> Response:
        text = "There is no such page." if error.status_code == 404 else "These pages only read."
        if "/" in request.url.path[1:]:  # the menu's relative links would lead astray from here
            return PlainTextResponse(text, error.status_code)
        return _message(error.status_code, "Not found", text)

    return app


def _guard(app: FastAPI, access: Access) -> None:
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


def _route_pages(app: FastAPI, out: Location, index: ItemIndex) -> None:
    def route(path: str) -> Callable:
        return app.api_route(path, methods=["GET", "HEAD"])

    def page(view: Callable[..., str], *arguments: str) -> Response:
        return _answer(out, lambda snapshot: HTMLResponse(view(snapshot, *arguments)))

    def indexed(view: Callable[..., str], *arguments: str) -> Response:
        return page(lambda now: view(now, index.ready(now, _INDEX_WAIT_SECONDS), *arguments))

    route("/")(lambda: page(overview.chain_page))
    route("/rollout")(lambda: page(overview.rollout_page))
    route("/alarms")(lambda: page(alarms.alarms_page))
    route("/report")(lambda: page(alarms.newest_report))

    @route("/division")
    def division_page(division: Id = "") -> Response:
        return indexed(overview.division_page, division)

    @route("/store")
    def store_page(store_id: Id = "") -> Response:
        return page(store_pages.store_page, store_id)

    @route("/range")
    def range_page(store_id: Id = "", q: str = "") -> Response:
        return page(store_pages.range_page, store_id, q)

    @route("/store.csv")
    def store_csv(store_id: Id = "", name: Annotated[str, Query(alias="list")] = "") -> Response:
        def download(snapshot: Snapshot) -> Response:
            content = store_pages.store_csv(snapshot, store_id, name)
            as_of = snapshot.published[snapshot.homes[store_id]].as_of
            saved_as = f"store-{file_name(store_id)}-{name or 'work-list'}-{as_of}.csv"
            # Browsers decode percent signs in a name.
            disposition = f'attachment; filename="{saved_as.replace("%", "_")}"'
            return Response(content, 200, {"Content-Disposition": disposition}, "text/csv")

        return _answer(out, download)

    @route("/pair")
    def pair_page(
        store_id: Annotated[str, Query(alias="store")] = "",
        item_id: Annotated[str, Query(alias="item")] = "",
    ) -> Response:
        return page(store_pages.pair_page, store_id, item_id)

    @route("/item")
    def item_page(item_id: Id = "", division: str = "") -> Response:
        return indexed(item.item_page, item_id, division)

    @route("/search")
    def search_page(q: str = "") -> Response:
        return page(search.search_page, q)

    @route("/scores")
    def scores_page(division: str = "") -> Response:
        return page(results.scores, division)

    @route("/frontier")
    def frontier_page(division: str = "") -> Response:
        return page(results.frontier, division)


def _answer(out: Location, respond: Callable[[Snapshot], Response]) -> Response:
    try:
        try:
            return respond(Snapshot.take(out))
        except FileNotFoundError:  # pruned since the snapshot, so the next one no longer names it
            return respond(Snapshot.take(out))
    except NotFound as error:
        return _message(404, "Not found", *error.args)
    except Exception:
        _log.exception("A page could not be made.")
        text = "Try again in a moment. If it stays so, tell those who run invopt: its log says why."
        return _message(500, "The results could not be read", text)


def _message(status: int, title: str, text: str, *links: Link) -> Response:
    content = render("message.html", navigation=Navigation(), title=title, text=text, links=links)
    return HTMLResponse(content, status)
