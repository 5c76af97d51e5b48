"""The state of a session as the page gets it in JSON. Steps leave as text here."""

from blocksim.base.languages import translated
from blocksim.panel.language import all_translated
from blocksim.panel.machine_cache import free_to_hand
from blocksim.panel.session import Session
from blocksim.station.units import clock
from blocksim.views.drawing.state_keys import is_of_circuit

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
    at_the_crank = _at_the_crank(session)
    lasting = {key: value for key, value in view.items() if not (at_the_crank and is_of_circuit(key))}
    return {
        "version": session.version,
        "serial": session.serial,
        "error": translated(session.source.error),
        "message": translated(session.message),
        "alarm": session.alarm,
        "offer": all_translated(session.notice.offer),
        "view": lasting | at_the_crank,
        "at_the_crank": bool(at_the_crank),
        "can_undo": session.can_undo,
        "has_timetable": session.work.timetable is not None,
        "log": all_translated(_register(session)[-_MOST_LINES_SHOWN:]),
        "taken": len(engine.log),
        "pending": [str(line) for line in session.to_do.lines[:_MOST_LINES_SHOWN]],
        "offers": [(str(step), translated(words)) for step, words in cache.step_buttons.now(engine.state).items()],
        "free": free_to_hand(engine.machine, engine.state),
        "ringing": [key.removeprefix("p:") for key, value in view.items() if value == "ringing"],
        "clock": all_translated(face),
    }


def _at_the_crank(session: Session) -> dict[str, str]:
    """Returns the circuit and the bells as they were at the crank of the user's last line, if that sent current."""
    done = session.work.done
    if not done or not done[-1].line:
        return {}
    state = set(session.engine.state)
    for entry in reversed(session.engine.log[done[-1].start :]):
        state.symmetric_difference_update(map(abs, entry.changes))
        if entry.loads:
            bells = {f"p:{load.name}": "ringing" for load in entry.loads if load.kind == "bell"}
            return session.cache.viewer.circuit_at(entry, state) | bells
    return {}


def _register(session: Session) -> list[dict[str, object]]:
    """Puts the new entries of the log into messages, and returns all."""
    new = session.engine.log[len(session.work.register) :]
    for event in session.cache.narrator.events(new, session.engine.state):
        entry = {
            "step": event.step,
            "notes": event.lines(),
            "breaks": bool(event.broken),
            "time": clock(event.time) if event.time else "",
            "bells": list(event.bells),
        }
        session.work.register.append(entry)
    return session.work.register
