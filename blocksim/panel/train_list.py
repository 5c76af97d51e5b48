"""The list of trains, and how each has run when the day is over."""

from blocksim.base.messages import gettext, joined, ngettext, pgettext
from blocksim.panel.boxes import Boxes
from blocksim.simulation.traffic.train_status import TrainStatus
from blocksim.station.units import clock

MOST_LISTED = 200


def rows(trains: list[TrainStatus], boxes: Boxes) -> list[list[str]]:
    """Returns a row for each train. Of a very long day, those around the first that is still to finish are taken."""
    present = next((index for index, train in enumerate(trains) if not train.done), len(trains))
    first = max(0, min(present - MOST_LISTED // 2, len(trains) - MOST_LISTED))
    return [_cells(train, boxes) for train in trains[first : first + MOST_LISTED]]


def summary(trains: list[TrainStatus]) -> str:
    """Returns the words for the end of the day, with a line for each train."""
    on_time = sum(not _minutes_late(train) for train in trains)
    heading = ngettext(
        "The day is over. On time: {on_time:,} of {number:,} train.",
        "The day is over. On time: {on_time:,} of {number:,} trains.",
        len(trains),
        on_time=on_time,
    )
    lines = (
        joined(", ", [joined(" ", [train.name, train.state]), clock(train.finished or 0), _delay(train)])
        for train in trains[:MOST_LISTED]
    )
    return joined("\n  ", [heading, *lines])


def _cells(train: TrainStatus, boxes: Boxes) -> list[str]:
    """Returns a train's name, its journey, what it is doing, and its delay."""
    journey = " → ".join(place for place in (train.origin, train.destination) if place)
    activity = train.activity
    if activity.is_signal and activity.subject.isdigit():
        activity = activity._replace(subject=gettext("signal {signal}", signal=activity.subject))
    doing = activity.words
    if train.awaited_post:
        # Translators: a train waits for what the user is to do at this post or lever frame.
        doing += "; " + gettext("awaits {box}", box=boxes.called(train.awaited_post))
    elif train.cause:
        doing += ": " + train.cause
    return [train.name, journey, doing, _delay(train) if _minutes_late(train) else ""]


def _minutes_late(train: TrainStatus) -> int:
    return max(0, round(train.delay / 60))


def _delay(train: TrainStatus) -> str:
    minutes = _minutes_late(train)
    return gettext("+{minutes} min", minutes=minutes) if minutes else pgettext("train", "on time")
