"""The state of a session as the page gets it in JSON. Steps leave as text here."""

from blocksim.base.languages import translated
from blocksim.panel.language import all_translated
from blocksim.panel.machine_cache import free_to_hand
from blocksim.panel.session import Session
from blocksim.station.units import clock
from blocksim.views.drawing.state_keys import is_current

_MOST_LINES_SHOWN = 200


def readout(session: Session, seen: int | None = None) -> dict[str, object]:
    """Returns all that the page shows, or only the clock if the page has `seen` the present serial number.

    Its words are in the current language.
    """
    face = session.clock.face(session.boxes)
    session.note_traffic()
    face["running"] = session.clock.running  # What traffic has just done may have stopped the clock.
    if seen == session.serial:
        return {"clock": all_translated(face)}
    engine, cache = session.engine, session.cache
    view = cache.viewer.view(engine.state)
    return {
        "version": session.version,
        "serial": session.serial,
        "error": session.source.error,
        "message": translated(session.message),
        "alarm": session.alarm,
        "view": view | _last_current(session),
        "log": all_translated(_register(session)[-_MOST_LINES_SHOWN:]),
        "taken": len(engine.log),
        "pending": [str(line) for line in session.pending[:_MOST_LINES_SHOWN]],
        "offers": [(str(step), translated(words)) for step, words in cache.step_buttons.now(engine.state).items()],
        "free": free_to_hand(engine.machine, engine.state),
        "ringing": [key.removeprefix("p:") for key, value in view.items() if value == "ringing"],
        "clock": all_translated(face),
    }


def _last_current(session: Session) -> dict[str, str]:
    """Returns the keys of the current and the bells of the user's last line, which stay lit until the next."""
    if not session.done or not session.done[-1].line:
        return {}
    lit: dict[str, str] = {}
    after = set(session.engine.state)
    for entry in reversed(session.engine.log[session.done[-1].start :]):
        if entry.loads:
            view = session.cache.viewer.view(after, entry)
            lit |= {key: value for key, value in view.items() if is_current(key) or value == "ringing"}
        after.symmetric_difference_update(map(abs, entry.changes))
    return lit


def _register(session: Session) -> list[dict[str, object]]:
    """Puts the new entries of the log into messages, and returns all."""
    new = session.engine.log[len(session.register) :]
    for event in session.cache.narrator.events(new, session.engine.state):
        entry = {
            "step": event.step,
            "notes": event.lines(),
            "breaks": bool(event.broken),
            "time": clock(event.time) if event.time else "",
            "bells": list(event.bells),
        }
        session.register.append(entry)
    return session.register
