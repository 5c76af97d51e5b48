"""What the page can ask for. Each order is a route of the server and has one text, which some do not use."""

import base64
from collections.abc import Callable

from blocksim.base import files
from blocksim.base.diagnostics import InputError
from blocksim.base.messages import gettext
from blocksim.panel import clicks, complaints, guidance
from blocksim.panel.boxes import ALL
from blocksim.panel.clock import SPEEDS, Timetable
from blocksim.panel.crew import NOTHING
from blocksim.panel.session import Session
from blocksim.station.steps import Step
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
        session.refuse(complaints.of_typed(error))
        return None
    return answer if isinstance(answer, clicks.Bubble) else None


def _load(session: Session, text: str) -> None:
    """Loads a sequence, given its file in Base64. The name of the file and a colon may stand before that."""
    name, _, content = text.rpartition(":")
    name = name or gettext("the sequence")
    try:
        session.load(files.decode(base64.b64decode(content), name), name)
    except InputError as error:
        session.refuse(complaints.of_file(error))
    except ValueError as error:
        session.refuse(str(error))


def _follow(session: Session, text: str) -> None:
    """Starts a timetable, given the name of its file, a slash, and the file in Base64."""
    name, _, content = text.partition("/")
    try:
        timetable = Timetable(name, base64.b64decode(content))
    except ValueError:
        raise BadOrder from None
    session.follow(timetable)


def _unload(session: Session, _: str) -> None:
    session.start(session.assumptions, gettext("The timetable is unloaded, and the station is at rest."))
    if session.source.error:  # The timetable may have been all that stood in the way of a changed file.
        session.source.count_as_changed()


def _show_steps(session: Session, text: str) -> None:
    """Proposes the steps before one that was refused."""
    step = Step.parse(text)
    if step.verb not in complaints.BY_HAND or step.part not in session.station.named:
        raise BadOrder
    guidance.make_way(session, step)


def _show_how(session: Session, name: str) -> None:
    if not isinstance(session.station.named.get(name), Signal):
        raise BadOrder
    guidance.show_how(session, name)


def _set_speed(session: Session, text: str) -> None:
    if text not in map(str, SPEEDS):
        raise BadOrder
    session.clock.speed = int(text)


def _take_post(session: Session, name: str) -> None:
    """Chooses what the page works."""
    if name not in (ALL, NOTHING, *session.boxes.named, *session.boxes.duties):
        raise BadOrder
    session.crew.choose(name)


def _run(session: Session, _: str) -> None:
    """Starts the clock. If no step has been taken since the work began, Undo comes back to here."""
    if not session.work.done:
        session.remember()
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
    "steps": _show_steps,
    "load": _load,
    "unload": _unload,
    "timetable": _follow,
    "speed": _set_speed,
    "post": _take_post,
    "run": _run,
    "pause": lambda session, _: session.clock.pause(),
    "undo": lambda session, _: session.undo(),
    "reset": lambda session, _: session.reset(),
    "next": lambda session, _: session.next(),
    "skip": lambda session, _: session.strike_off(whole_list=False),
    "forget": lambda session, _: session.strike_off(whole_list=True),
    "all": lambda session, _: session.take_all(),
    "tidy": lambda session, _: guidance.tidy(session),
    "flaw": lambda session, _: guidance.find_flaw(session),
}
