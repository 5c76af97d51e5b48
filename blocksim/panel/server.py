"""The panel's web server. It answers its own user and its own page only, and serves no file."""

import logging
import secrets
import socket
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from typing import NamedTuple
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Blueprint, Flask, Response, abort, request
from werkzeug.serving import BaseWSGIServer, make_server

from blocksim.base import files, languages
from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.base.messages import gettext
from blocksim.panel import edits
from blocksim.panel.access import is_own, tells_users_apart
from blocksim.panel.crew import NAMELESS
from blocksim.panel.language import all_translated, best_match, on_offer
from blocksim.panel.orders import BadOrder, obey
from blocksim.panel.page import PanelPage
from blocksim.panel.readout import readout
from blocksim.panel.session import Session

HOST = "127.0.0.1"
_EVERY_ADDRESS = "0.0.0.0"
_LONGEST_PAGE_NAME = 40
_NO_KEY = gettext("This panel is not yours to work. If it is, open the whole address that blocksim printed.")

Routes = Callable[[str], Blueprint]
"""Returns the routes of a panel, given the nonce with which alone a script may run in its page."""


class Served(NamedTuple):
    """A server that listens, with its addresses."""

    server: BaseWSGIServer
    address: str
    """The address to hand on, which has the key."""
    to_open: str
    """The address for a browser's command line. On Linux all users can read that, so there it has no key."""


def application(make_routes: Routes, host: str, port: int, key: str) -> Flask:
    """Returns the web application. Every route is there twice: under the key, and without it for the same user."""
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = 2 * files.MAX_BYTES
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost", host)}
    nonce = secrets.token_urlsafe()
    routes = make_routes(nonce)
    app.register_blueprint(routes)
    app.register_blueprint(routes, url_prefix=f"/{key}", name="keyed")

    @app.before_request
    def refuse_strangers() -> None:
        """Refuses other users by the key, a page that has rebound its name by the host, and any other by the origin."""
        asked = request.headers.get("Host", "")
        connection = request.environ["werkzeug.socket"]
        keyed = secrets.compare_digest(request.path.split("/")[1].encode(), key.encode())
        if not (keyed or (asked in hosts and is_own(connection.getpeername(), connection.getsockname()))):
            abort(403, languages.translated(_NO_KEY))
        if host != _EVERY_ADDRESS and asked not in hosts:
            abort(403)
        if request.headers.get("Origin", f"http://{asked}") != f"http://{asked}":
            abort(403)
        is_page = request.path in ("/", f"/{key}/")
        if request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin") and not is_page:
            abort(403)

    @app.before_request
    def refuse_old_pages() -> None:
        """Refuses a page that an earlier server on this port has served, since it may show another station."""
        if request.headers.get("Panel-Nonce", nonce) != nonce:
            abort(409)

    @app.after_request
    def confine(response: Response) -> Response:
        """Lets the page run only its own script, load nothing from elsewhere, and be framed by nobody."""
        sources = f"script-src 'nonce-{nonce}'; style-src 'unsafe-inline'; connect-src 'self'; img-src data:"
        response.headers["Content-Security-Policy"] = f"default-src 'none'; {sources}; frame-ancestors 'none'"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers.update({"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"})
        return response

    return app


def _speaking(app: WSGIApplication, offered: list[str]) -> WSGIApplication:
    """Returns an application that answers each request in that of the offered languages which suits its browser."""

    def answer(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        with languages.speaking(best_match(environ.get("HTTP_ACCEPT_LANGUAGE", ""), offered)):
            return app(environ, start_response)

    return answer


def _routes(session: Session, nonce: str) -> Blueprint:
    routes = Blueprint("panel", __name__)
    page = PanelPage(session)
    lock = threading.Lock()

    @contextmanager
    def turn(refresh: bool = True, is_at_work: bool = False) -> Iterator[None]:
        """Gives one request the session to itself, brought up to the present. A page that `is_at_work` mans its box."""
        with lock:
            session.crew.page = NAMELESS
            if is_at_work:
                session.crew.hear_from(request.headers.get("Panel-Page", NAMELESS)[:_LONGEST_PAGE_NAME])
            if refresh:
                edits.refresh(session)
            session.clock.tick()
            session.note_traffic()
            yield

    @routes.get("/")
    def whole() -> str:
        with turn():
            return page.whole(request.args.get("show", ""), nonce)

    @routes.get("/boxes")
    def boxes() -> str:
        with turn(refresh=False):
            return page.boxes(request.args.get("show", ""))

    @routes.get("/state")
    def state() -> dict[str, object]:
        with turn(is_at_work=True):
            return readout(session, request.args.get("seen", type=int))

    @routes.get("/sequence.ops")
    def sequence() -> Response:
        with turn(refresh=False):
            return Response(session.script(), mimetype="text/plain", headers={"Content-Disposition": "attachment"})

    @routes.post("/<order>")
    def take(order: str) -> dict[str, object]:
        text = request.get_json()  # Refuses all but JSON, which another page cannot send without asking first.
        if not isinstance(text, str):
            abort(400)
        with turn(refresh=False, is_at_work=True):
            try:
                bubble = obey(session, order, text)
            except BadOrder:
                abort(400)
            answer = readout(session)
            if bubble:
                answer["spot"] = all_translated(asdict(bubble))
            return answer

    return routes


def listen(session: Session, port: int, host: str = HOST) -> Served:
    """Returns a server for the simulator's panel."""
    return listen_with(partial(_routes, session), port, host)


def listen_with(make_routes: Routes, port: int, host: str = HOST) -> Served:
    """Returns a server that listens, but does not serve yet. Port 0 takes any free one."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    key = secrets.token_hex(12)
    host = host.lower() or _EVERY_ADDRESS
    try:
        with socket.create_server((host, port)) as listener:
            bound, port = listener.getsockname()
            app = _speaking(application(make_routes, host, port, key), on_offer())
            server = make_server(bound, port, app, threaded=True, fd=listener.fileno())
    except (OSError, TypeError) as error:
        raise InputError(_cannot_listen(host, port, error)) from None
    from_afar = socket.gethostname() if host == _EVERY_ADDRESS else host
    from_here = HOST if host == _EVERY_ADDRESS else host
    path_to_open = "" if tells_users_apart() else f"{key}/"
    return Served(server, f"http://{from_afar}:{port}/{key}/", f"http://{from_here}:{port}/{path_to_open}")


def _cannot_listen(host: str, port: int, error: Exception) -> Diagnostic:
    where = f"port {port}"
    hint = "choose another with --port"
    if host != HOST:
        where += f" of {host}"
        hint += ", or an IPv4 address of this machine with --host"
    return Diagnostic("port", f"cannot listen on {where}: {getattr(error, 'strerror', error)}", suggestion=hint)
