"""What the page can ask for. Each order is a route of the server and has one text, which some do not use."""

import base64
from collections.abc import Callable

from blocksim.base import files
from blocksim.base.diagnostics import InputError
from blocksim.base.messages import gettext
from blocksim.panel import clicks, guidance
from blocksim.panel.boxes import ALL
from blocksim.panel.clock import SPEEDS, Timetable
from blocksim.panel.session import Session
from blocksim.station.track import Signal


class BadOrder(Exception):
    """An order that no click on the page gives."""


def obey(session: Session, order: str, text: str) -> clicks.Bubble | None:
    """Carries out an order. Returns what is on offer at the part that was clicked, if anything."""
    if order not in _ORDERS:
        raise BadOrder
    session.serial += 1
    try:
        answer = _ORDERS[order](session, text)
    except InputError as error:
        session.complain(error)
        return None
    return answer if isinstance(answer, clicks.Bubble) else None


def _load(session: Session, content: str) -> None:
    """Loads a sequence, given its file in Base64."""
    try:
        session.load(files.decode(base64.b64decode(content), "the sequence"), gettext("the sequence"))
    except (InputError, ValueError) as error:
        session.warn(str(error))


def _follow(session: Session, text: str) -> None:
    """Starts a timetable, given the name of its file, a slash, and the file in Base64."""
    name, _, content = text.partition("/")
    try:
        timetable = Timetable(name, base64.b64decode(content))
    except ValueError:
        raise BadOrder from None
    session.follow(timetable)


def _show_how(session: Session, name: str) -> None:
    if not isinstance(session.station.named.get(name), Signal):
        raise BadOrder
    guidance.show_how(session, name)


def _set_speed(session: Session, text: str) -> None:
    if text not in map(str, SPEEDS):
        raise BadOrder
    session.clock.speed = int(text)


def _take_post(session: Session, name: str) -> None:
    """Chooses what the user works."""
    if name not in (ALL, "", *session.boxes.named, *session.boxes.duties):
        raise BadOrder
    session.clock.post = name


def _run(session: Session, _: str) -> None:
    session.clock.run()
    session.say("")


_ORDERS: dict[str, Callable[[Session, str], object]] = {
    "do": Session.do,
    "hand": clicks.by_hand_from_text,
    "work": clicks.work,
    "key": clicks.use_key,
    "click": clicks.click,
    "way": clicks.show_way,
    "send": clicks.send,
    "how": _show_how,
    "load": _load,
    "timetable": _follow,
    "speed": _set_speed,
    "post": _take_post,
    "run": _run,
    "pause": lambda session, _: session.clock.pause(),
    "undo": lambda session, _: session.undo(),
    "reset": lambda session, _: session.reset(),
    "next": lambda session, _: session.next(),
    "all": lambda session, _: session.take_all(),
    "tidy": lambda session, _: guidance.tidy(session),
    "flaw": lambda session, _: guidance.find_flaw(session),
}
