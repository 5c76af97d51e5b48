"""A station as plain data.

A place is a pair (from, to) of neighbours. A fact is a pair (part, state). A condition is a list of alternatives,
each a list of facts that must all hold.
"""

from dataclasses import dataclass, field

# For each kind of piece: (one leg, another, the position that joins them).
WAYS = {
    "section": [(0, 1, "")],
    "points": [(0, 1, "normal"), (0, 2, "reversed")],
    "three-way": [(0, 1, "normal"), (0, 2, "left"), (0, 3, "right")],
    "crossing": [(0, 1, ""), (2, 3, "")],
    "slip": [(0, 1, "normal"), (2, 3, "normal"), (0, 3, "reversed"), (2, 1, "reversed")],
    "single slip": [(0, 1, "normal"), (2, 3, "normal"), (0, 3, "reversed")],
    "derailer": [(0, 1, "reversed")],
}
OF_TRACK = ("occupied", "empty", "locked", "awaiting", "forward", "backward")


def holds(condition, facts):
    return any(map(facts.issuperset, condition))


def closure(starts, following):
    found, pending = set(starts), list(starts)
    while pending:
        new = set(following(pending.pop())) - found
        found |= new
        pending += new
    return found


def of_post(post, parts):
    """Returns those of the parts that stand in a post, by the names that they have inside it."""
    return {name.split(".")[1]: part for name, part in parts.items() if name.startswith(f"{post}.")}


@dataclass
class Signal:
    """`aspects` gives the condition of each; a fixed signal has none. It may name signals that come earlier."""

    places: list
    aspects: dict
    replaced: bool = True
    shunt: bool = False
    at_sight: str = ""  # the aspect that calls a train on, if any
    slots: tuple = ()  # the levers of a slotted signal
    replace_when: list = field(default_factory=list)


@dataclass
class Distant:
    mains: list
    when: list


@dataclass
class LevelCrossing:
    """It is called to close `when` the condition holds. If a `lever` works it, that is all the condition names."""

    pieces: list
    when: list
    lever: str = ""
    slow: bool = False


@dataclass
class TimedRelease:
    signals: list
    when: list | None = None


@dataclass
class Token:
    """`line` is a run of plain sections, and `ends` has the name of each end with the joint that leads in there."""

    line: list
    ends: dict
    staff: bool = False


@dataclass
class ReleaseKey:
    """At rest it is in the first of its `places`."""

    places: list


@dataclass
class Route:
    """Its own lever. `path` and `overlap` are lists of (from, piece, to, position)."""

    signal: str
    path: list
    overlap: list = field(default_factory=list)
    flank_points: list = field(default_factory=list)
    flank_signals: list = field(default_factory=list)
    aspect: str = ""

    def protects(self):
        return bool(self.overlap or self.flank_points or self.flank_signals)


@dataclass
class Relay:
    """`feed` is when its coil has current. A track circuit is fed while the pieces that it is `on` are empty."""

    feed: list
    up: bool = False
    slow: bool = False
    on: tuple = ()


@dataclass
class Lock:
    """`kind` is needs, excludes or holds. What is held is one fact, whose state is "" for either position."""

    subject: list
    kind: str
    object: list


@dataclass
class Assumption:
    title: str
    step: str
    condition: list


@dataclass
class Promise:
    """`condition` may speak of the part `next`."""

    signal: str
    aspect: str
    condition: list


@dataclass
class Field:
    """`coils` have the names that they have inside the post. `freed_by` lists rail contacts."""

    blocked: bool
    coils: list
    freed_by: list = field(default_factory=list)


@dataclass
class Key:
    """`after_levers` is its mechanical key lock. `after_trains` is its electric one: a condition or None by contact."""

    blocks: list
    works: list
    after_levers: list = field(default_factory=list)
    after_trains: dict = field(default_factory=dict)


@dataclass
class Changeover:
    """A fraction in a sign. Each arm is a list of names, which is empty for no connection."""

    contact: str
    rest: list
    pressed: list


@dataclass
class Sign:
    stem: list
    left: Changeover | None = None
    right: Changeover | None = None


@dataclass
class Post:
    """`contacts` has the condition of each contact that no key works. Every post has a bell W and a joint b."""

    signs: list = field(default_factory=list)
    contacts: dict = field(default_factory=dict)


@dataclass(eq=False)
class Station:
    kinds: dict = field(default_factory=dict)  # piece: a key of WAYS
    legs: dict = field(default_factory=dict)  # piece: its neighbours
    ends: dict = field(default_factory=dict)  # name: entry, exit, both or buffer
    turning: set = field(default_factory=set)
    section_of: dict = field(default_factory=dict)  # piece: the section that holds it, if any
    fouling: list = field(default_factory=list)  # (points, the pieces outwards from one leg)
    levers: dict = field(default_factory=dict)  # name: its positions other than normal
    worked_by: dict = field(default_factory=dict)  # movable piece: lever
    signals: dict = field(default_factory=dict)
    routes: dict = field(default_factory=dict)
    relays: dict = field(default_factory=dict)
    locks: list = field(default_factory=list)
    assumptions: list = field(default_factory=list)
    promises: list = field(default_factory=list)
    rules: list = field(default_factory=list)  # (never, always or possible, condition)
    lines: list = field(default_factory=list)
    posts: dict = field(default_factory=dict)
    fields: dict = field(default_factory=dict)  # by their full names, such as A.m
    keys: dict = field(default_factory=dict)  # likewise
    slides: dict = field(default_factory=dict)  # name: the facts that move it, which may name earlier slides
    repetition: dict = field(default_factory=dict)  # field: the levers of its repetition lock
    rail_contacts: dict = field(default_factory=dict)  # name: its places
    bolts: dict = field(default_factory=dict)  # points: (the lever of their facing point lock, its position when in)
    bars: dict = field(default_factory=dict)  # lever: the pieces under its locking bar
    slow_points: list = field(default_factory=list)
    traps: list = field(default_factory=list)  # the points and derailers that are trap points
    distants: dict = field(default_factory=dict)
    wagon_sections: list = field(default_factory=list)
    level_crossings: dict = field(default_factory=dict)
    timed_releases: dict = field(default_factory=dict)
    release_keys: dict = field(default_factory=dict)
    tokens: dict = field(default_factory=dict)
    overlap_timers: dict = field(default_factory=dict)  # name: the signal that it stands before
    sectional_release: bool = False
    direction_relays: list = field(default_factory=list)
    required: list = field(default_factory=list)
    detected: list | None = None  # the sections with a track circuit, if the station says which

    def section(self, piece):
        return self.section_of.get(piece, piece)

    def track_circuits(self):
        """Returns the sections that have one."""
        if self.detected is not None:
            return set(self.detected)
        return set(map(self.section, self.kinds)) if self.asked_about() else set()

    def asked_about(self):
        """Returns the pieces and sections that apparatus asks about."""
        conditions = [condition for lock in self.locks for condition in (lock.subject, lock.object)]
        conditions += [condition for signal in self.signals.values() for condition in signal.aspects.values()]
        conditions += [relay.feed for relay in self.relays.values()]
        conditions += [part.when for parts in (self.distants, self.level_crossings) for part in parts.values()]
        conditions += [signal.replace_when for signal in self.signals.values()]
        conditions += [release.when for release in self.timed_releases.values() if release.when]
        asked = {part for condition in conditions for facts in condition for part, state in facts if state in OF_TRACK}
        if self.sectional_release:
            asked.update(self.section(step[1]) for route in self.routes.values() for step in route.path)
        berths = [place[0] for signal in self.overlap_timers.values() for place in self.signals[signal].places]
        return asked.union(self.direction_relays, map(self.section, berths))

    def watched_signals(self):
        """Returns the signals of which the rule book asks whether they are `approached`."""
        named = [fact for assumption in self.assumptions for facts in assumption.condition for fact in facts]
        return {part for part, state in named if state == "unapproached"}
