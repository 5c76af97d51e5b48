"""One state of a station, and a step from one state to another."""

from collections import namedtuple

# How a train goes, as in docs/apparatus.md.
RUNNING, AT_SIGHT, NEITHER = "running", "at sight", "neither"
NOTHING = frozenset()


def _record(name, /, **defaults):
    return namedtuple(name, defaults, defaults=defaults.values())


Train = _record(
    "Train",
    trail=(),  # where the tail came from, then each piece up to the head
    going=NEITHER,
    turned=False,  # whether its head is in the section in which it turned, or was put where no track leads in
    further=False,  # whether another train has drawn up behind it
    let_in=(None,),  # for each piece that it is in, the routes set when it last passed a main signal, or None
    arriving=None,  # the place of the signal in whose berth it is, until it is known to have stopped
    counts_on=NOTHING,  # as in approach.py
    slid=None,  # the piece into which it has slid past a signal
)

State = _record(
    "State",
    levers=NOTHING,  # pairs (lever, position)
    up=NOTHING,  # relays
    passed=NOTHING,  # signals
    clear=NOTHING,  # the signals that were clear before the last step
    trains=NOTHING,
    coming=NOTHING,  # pairs (place at a line end, the number of a signal that a driver beyond it counts on)
    wagons=NOTHING,  # the sections in which some are left
    fresh=False,  # whether trains can still be put
    instruments=None,  # as in block.py
    moving=NOTHING,  # slow points and barriers
    called=NOTHING,  # the slow barriers that are called to close
    keys=NOTHING,  # pairs (token, staff or release key, where it is)
    timers=NOTHING,  # the timed releases that are running
    replaced=NOTHING,  # the signals that `replace` has put to stop
    awaited=NOTHING,  # the joints whose relay of sectional release is down
    arrived=NOTHING,  # those of them at which the train has arrived
    noted=NOTHING,  # the joints that direction relays hold
    alone=False,  # whether this is the interlocking alone, which has the following in place of trains
    reported=NOTHING,  # the track that shows occupied, and the rail contacts that are pressed
    detection=NOTHING,  # pairs (slow points or barriers, what their detection shows)
)

# `accidents` are the ids of the hazards that the step brings about. `crossed` is the place that a train's head crosses.
Step = _record("Step", name="", state=None, accidents=(), crossed=None)
