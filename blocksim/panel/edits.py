"""What becomes of the work when the station's file is changed."""

from blocksim.base.diagnostics import InputError
from blocksim.base.messages import gettext, joined
from blocksim.machine.compile import compile_station
from blocksim.panel import complaints
from blocksim.panel.session import Session
from blocksim.panel.to_do import ToDo
from blocksim.station.design import Station

_READ_AGAIN = gettext("The station file has changed, and was read again.")


def refresh(session: Session) -> None:
    """Reads the station again if one of its files has changed, and keeps as much of the work as can be kept."""
    if not session.source.has_changed():
        return
    session.serial += 1
    station = session.source.read()
    if station is None or not _timetable_fits(session, station):
        return
    session.note_traffic()
    old, is_the_same = session.work, station == session.station
    session.adopt(station)
    if is_the_same and old.clock.started:
        session.say(gettext("The station file was read again, and states the same. Reset renews its line numbers."))
        return
    session.version += 1
    if old.clock.started and old.go_on_with(session.new_engine(session.assumptions and old.is_bound)):
        session.to_do = ToDo(session.to_do.lines, is_stale=True)
        session.forget_history()
        session.say(_READ_AGAIN)
    elif old.timetable and session.follow(old.timetable):
        session.forget_history()
        session.say(gettext("The station has changed, so the day starts again."))
    else:
        _take_the_steps_again(session)


def _timetable_fits(session: Session, station: Station) -> bool:
    """Tells whether a changed station can have the timetable. If not, the day goes on under an error."""
    try:
        if session.work.timetable:
            session.work.timetable.services(compile_station(station, rules=False), session.source.encoding, [])
    except InputError as error:
        heading = gettext("The timetable does not fit the changed station. Mend the file, or unload the timetable.")
        session.source.error = joined("\n", [heading, complaints.of_file(error)])
        return False
    return True


def _take_the_steps_again(session: Session) -> None:
    """Starts from rest, and takes what was done as far as it goes. The rest stays to do."""
    done = session.work.lines()
    session.start(session.assumptions and session.work.is_bound, "", [*done, *session.to_do.lines])
    session.to_do = session.to_do._replace(is_stale=True)
    session.forget_history()
    for line in done:
        if not session.next():
            words = gettext(
                'The station has changed, and "{step}" is no longer possible: {cause}', step=line, cause=session.message
            )
            session.say(joined("\n", [words, gettext('It is kept under "To do", with the steps after it.')]), True)
            return
    session.say(_READ_AGAIN)
