"""The panel's web server. It answers its own user and its own page only, and serves no file."""

import logging
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import NamedTuple

from flask import Blueprint, Flask, Response, abort, request
from werkzeug.serving import BaseWSGIServer, make_server

from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.panel.access import is_own, tells_users_apart
from blocksim.panel.orders import BadOrder, obey
from blocksim.panel.page import Page
from blocksim.panel.readout import readout
from blocksim.panel.session import Session

HOST = "127.0.0.1"
_EVERY_ADDRESS = "0.0.0.0"
_NO_KEY = "This panel is not yours to work. If it is, open the whole address that blocksim printed."


class Served(NamedTuple):
    """`address` has the key. `to_open` can go on a browser's command line, which on Linux all users can read."""

    server: BaseWSGIServer
    address: str
    to_open: str


def application(session: Session, host: str, port: int, key: str) -> Flask:
    """Every route is there twice: under the key, and without it for programs of the same user."""
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = 2 * files.MAX_BYTES
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost", host)}
    nonce = secrets.token_urlsafe()
    routes = _routes(session, nonce)
    app.register_blueprint(routes)
    app.register_blueprint(routes, url_prefix=f"/{key}", name="keyed")

    @app.before_request
    def refuse_strangers() -> None:
        """The host stops a page that has rebound its name to loopback; the origin stops any other page."""
        asked, connection = request.headers.get("Host", ""), request.environ["werkzeug.socket"]
        keyed = secrets.compare_digest(request.path.split("/")[1].encode(), key.encode())
        if not (keyed or (asked in hosts and is_own(connection.getpeername(), connection.getsockname()))):
            abort(403, _NO_KEY)
        if host != _EVERY_ADDRESS and asked not in hosts:
            abort(403)
        if request.headers.get("Origin", f"http://{asked}") != f"http://{asked}":
            abort(403)
        is_page = request.path in ("/", f"/{key}/")
        if request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin") and not is_page:
            abort(403)

    @app.after_request
    def confine(response: Response) -> Response:
        sources = f"script-src 'nonce-{nonce}'; style-src 'unsafe-inline'; connect-src 'self'; img-src data:"
        response.headers["Content-Security-Policy"] = f"default-src 'none'; {sources}; frame-ancestors 'none'"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers.update({"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"})
        return response

    return app


def _routes(session: Session, nonce: str) -> Blueprint:
    routes, page, lock = Blueprint("panel", __name__), Page(session), threading.Lock()

    @contextmanager
    def turn(refresh: bool = True) -> Iterator[None]:
        with lock:
            if refresh:
                session.refresh()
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
        with turn():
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
        with turn(refresh=False):
            try:
                spot = obey(session, order, text)
            except BadOrder:
                abort(400)
            return readout(session) | ({"spot": asdict(spot)} if spot else {})

    return routes


def listen(session: Session, port: int, host: str = HOST) -> Served:
    """Port 0 takes any free one."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    key, host = secrets.token_hex(12), host.lower() or _EVERY_ADDRESS
    try:
        with socket.create_server((host, port)) as listener:
            bound, port = listener.getsockname()
            app = application(session, host, port, key)
            server = make_server(bound, port, app, threaded=True, fd=listener.fileno())
    except (OSError, TypeError) as error:
        message = f"cannot listen on port {port}{f' of {host}' * (host != HOST)}: {getattr(error, 'strerror', error)}"
        hint = "choose another with --port" + ", or an IPv4 address of this machine with --host" * (host != HOST)
        raise InputError(Diagnostic("port", message, suggestion=hint)) from None
    far, near = (socket.gethostname(), HOST) if host == _EVERY_ADDRESS else (host, host)
    to_open = f"http://{near}:{port}/{'' if tells_users_apart() else f'{key}/'}"
    return Served(server, f"http://{far}:{port}/{key}/", to_open)
