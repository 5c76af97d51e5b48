"""The state of a session as the page gets it."""

from blocksim.panel.session import Session
from blocksim.station.units import clock

LOG_SHOWN = 200


def readout(session: Session, seen: int | None = None) -> dict[str, object]:
    """Only the clock, if the page has `seen` the present serial number."""
    face = session.clock.face()
    session.note_traffic()
    face["running"] = session.clock.running
    if seen == session.serial:
        return {"clock": face}
    engine, fittings = session.engine, session.fittings
    view = fittings.viewer.view(engine.state)
    return {
        "version": session.version,
        "serial": session.serial,
        "error": session.source.error,
        "message": session.message,
        "alarm": session.alarm,
        "view": view | _last_current(session),
        "log": _register(session)[-LOG_SHOWN:],
        "taken": len(engine.log),
        "pending": [str(line) for line in session.pending[:LOG_SHOWN]],
        "offers": fittings.offers.now(engine.state),
        "free": fittings.free(engine.state),
        "ringing": [key[2:] for key, value in view.items() if value == "ringing"],
        "clock": face,
    }


def _last_current(session: Session) -> dict[str, str]:
    """The current of the last line's crank stays lit, and its bells are marked."""
    engine, lit = session.engine, dict[str, str]()
    after = set(engine.state)
    for entry in reversed(engine.log[session.done[-1].start :] if session.done and session.done[-1].line else []):
        if entry.loads:
            view = session.fittings.viewer.view(after, entry)
            lit |= {key: value for key, value in view.items() if key[0] == "b" or value == "ringing"}
        after.symmetric_difference_update(map(abs, entry.changes))
    return lit


def _register(session: Session) -> list[dict[str, object]]:
    for event in session.fittings.narrator.events(session.engine.log[len(session.told) :], session.engine.state):
        time = clock(event.time) * bool(event.time)
        told = {"step": event.step, "notes": event.lines(), "breaks": bool(event.broken)}
        session.told.append({**told, "time": time, "bells": list(event.bells)})
    return session.told
