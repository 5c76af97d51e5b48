"""The panel's web server. It answers on loopback only, to its own page only, and serves no file."""

import base64
import logging
import secrets
import socket
import threading
from collections.abc import Callable

from flask import Flask, Response, abort, request
from werkzeug.serving import BaseWSGIServer, make_server

from blocksim import files
from blocksim.diagnostics import Diagnostic, InputError
from blocksim.machine.fault_catalogue import catalogue
from blocksim.panel.session import Session
from blocksim.report.pages import plan_of, render, scene, title_of
from blocksim.station.track import Signal

HOST = "127.0.0.1"
FAULTS_OFFERED = 2000


def application(session: Session, port: int) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = 2 * files.MAX_BYTES
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}
    turn = threading.Lock()
    nonce = secrets.token_urlsafe()

    @app.before_request
    def refuse_strangers() -> None:
        """The host stops a page that has rebound its name to loopback; the origin stops any other page."""
        host = request.headers.get("Host", "")
        if host not in hosts or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403)
        if request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin") and request.path != "/":
            abort(403)

    @app.after_request
    def confine(response: Response) -> Response:
        sources = f"script-src 'nonce-{nonce}'; style-src 'unsafe-inline'; connect-src 'self'; img-src data:"
        response.headers["Content-Security-Policy"] = f"default-src 'none'; {sources}; frame-ancestors 'none'"
        response.headers.update({"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"})
        return response

    @app.get("/")
    def page() -> str:
        with turn:
            session.refresh()
            station, machine = session.station, session.engine.machine
            cables = [cable.lines for cable in station.cables] or (None if len(machine.circuit.lines) < 30 else [])
            return render(
                "panel.html",
                title=title_of(station),
                nonce=nonce,
                shown=scene(machine, session.fittings.viewer.view(session.engine.state), plan_of(machine)),
                signals=station.every(Signal),
                faults=catalogue(station, cables)[:FAULTS_OFFERED],
                state=session.state(),
            )

    @app.get("/state")
    def state() -> dict[str, object]:
        with turn:
            session.refresh()
            return session.state()

    @app.get("/sequence.ops")
    def sequence() -> Response:
        with turn:
            return Response(session.script(), mimetype="text/plain", headers={"Content-Disposition": "attachment"})

    def load(content: str) -> None:
        try:
            session.load(files.decode(base64.b64decode(content), "the sequence"), "the sequence")
        except (InputError, ValueError) as error:
            session.say(str(error), True)

    def show_how(name: str) -> None:
        if not isinstance(session.station.named.get(name), Signal):
            abort(400)
        session.show_how(name)

    with_text: dict[str, Callable[[str], object]] = {
        "do": session.do,
        "work": session.work,
        "how": show_how,
        "load": load,
    }
    plain = {"undo": session.undo, "reset": session.reset, "next": session.next, "flaw": session.find_flaw}

    @app.post("/<order>")
    def obey(order: str) -> dict[str, object]:
        text = request.get_json()  # Refuses all but JSON, which another page cannot send without asking first.
        if not isinstance(text, str) or order not in with_text | plain:
            abort(400)
        with turn:
            with_text[order](text) if order in with_text else plain[order]()
            return session.state()

    return app


def listen(session: Session, port: int) -> BaseWSGIServer:
    """Port 0 takes any free one."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    try:
        with socket.create_server((HOST, port)) as listener:
            port = listener.getsockname()[1]
            return make_server(HOST, port, application(session, port), threaded=True, fd=listener.fileno())
    except OSError as error:
        message = f"cannot listen on port {port}: {error.strerror}"
        raise InputError(Diagnostic("port", message, suggestion="choose another with --port")) from None
