"""The page of a running interlocking, and the routes by which it is served."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial

from flask import Blueprint, abort, request

from blocksim.base import languages
from blocksim.base.messages import gettext, joined
from blocksim.panel.boxes import Boxes
from blocksim.panel.clicks import Bubble
from blocksim.panel.language import all_translated, on_offer
from blocksim.panel.live.orders import Orders
from blocksim.panel.live.readout import Readout
from blocksim.panel.live.watch import NoAnswer, Watch
from blocksim.panel.orders import BadOrder
from blocksim.panel.page import TEMPLATES, boxes_markup
from blocksim.panel.server import HOST, Served, listen_with
from blocksim.station.apparatus import Bell
from blocksim.views.drawing.track_plan.plan import plan_of
from blocksim.views.report.further_apparatus import legend
from blocksim.views.report.pages import title_of

_LONGEST_ORDER = 4096
_SWITCH_INTERVAL = 0.0005
"""Python lets a thread keep others waiting for 5 ms. While the panel is served, the runner waits a tenth of that."""


@contextmanager
def serving(watch: Watch, port: int = 0, host: str = HOST) -> Iterator[Served]:
    """Serves the panel on threads of its own. Enter this before the run begins, since the page is drawn first."""
    served = listen_with(partial(_routes, watch), port, host)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL)
    threading.Thread(target=served.server.serve_forever, args=(0.1,), daemon=True).start()
    try:
        yield served
    finally:
        served.server.shutdown()
        sys.setswitchinterval(interval)


def _page(watch: Watch, boxes: Boxes, nonce: str) -> str:
    """Returns the page. It has no state, and shows nothing as true until the first readout has come."""
    machine = watch.machine
    plan = plan_of(machine, boxes.numbers)
    return TEMPLATES.render(
        "live.html",
        title=title_of(machine.station),
        nonce=nonce,
        plan=plan.picture({}) if plan else None,
        legend=joined(" ", legend(machine)),
        choices=[(name, boxes.words(name)) for name in boxes.choices],
        is_rehearsal=watch.rehearsal is not None,
        has_bells=bool(machine.station.every(Bell)),
        has_release="release all" in watch.program.commands,
    )


def _routes(watch: Watch, nonce: str) -> Blueprint:
    routes = Blueprint("panel", __name__)
    machine = watch.machine
    boxes, readout = Boxes(machine.station), Readout(watch.program, machine)
    orders = Orders(watch, boxes)
    pages: dict[str, str] = {}
    drawn_boxes: dict[str, dict[str, str]] = {}
    for language in on_offer():  # To draw them later would take time from the runner.
        with languages.speaking(language):
            pages[language] = _page(watch, boxes, nonce)
            drawn_boxes[language] = {
                choice: boxes_markup(machine, boxes.shown(choice), orders.cranked) for choice in boxes.choices
            }
    lock = threading.Lock()

    @contextmanager
    def turn() -> Iterator[None]:
        """Lets one request at a time ask the runner, so that no number of pages can flood it."""
        with lock:
            try:
                yield
            except NoAnswer:
                abort(503)
            except BadOrder:
                abort(400)

    @routes.get("/")
    def whole() -> str:
        return pages[languages.current()]

    @routes.get("/boxes")
    def boxes_of_choice() -> str:
        drawn = drawn_boxes[languages.current()]
        return drawn.get(request.args.get("show", ""), next(iter(drawn.values()), ""))

    @routes.get("/state")
    def state() -> dict[str, object]:
        with turn():
            return readout.of(watch.snapshot(), request.args.get("seen", type=int))

    @routes.post("/<order>")
    def take(order: str) -> dict[str, object]:
        if (request.content_length or 0) > _LONGEST_ORDER:
            abort(413)
        text = request.get_json()  # Refuses all but JSON, which another page cannot send without asking first.
        if not isinstance(text, str):
            abort(400)
        with turn():
            outcome = orders.obey(order, text)
            answer = readout.of(watch.snapshot())
        if isinstance(outcome, Bubble):
            return answer | {"spot": all_translated(asdict(outcome)), "alarm": False, "message": ""}
        message = gettext("Refused: {cause}", cause=outcome) if outcome else ""
        return answer | {"alarm": bool(outcome), "message": languages.translated(message)}

    return routes
