"""Finds the levers and buttons of a layout, what each works, and the routes that the lie of the points chooses."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from blocksim.base.diagnostics import Location, Severity
from blocksim.formats.imported_text import bare
from blocksim.formats.layouts.conditions import ALWAYS, NEVER, either, every, negated
from blocksim.formats.layouts.model_railway_signals.box import SigBox, SigLever, SigPoints, SigPost, SigRoute
from blocksim.formats.layouts.model_railway_signals.values import number_in
from blocksim.formats.layouts.plan import TrackPlan
from blocksim.formats.layouts.station_text import sourced
from blocksim.language.writer import write
from blocksim.station.apparatus import Lever, Lock
from blocksim.station.conditions import Condition, Is, Not
from blocksim.station.gear import FacingLock
from blocksim.station.track import Points

_NOUNS = {"signal": "signal", "subsidary": "subsidiary of signal", "distant": "distant arm of signal"}
_NOUNS |= {"point": "points", "fpl": "facing point lock of points", "pointandfpl": "points and their lock,"}
_BUTTONS = {"signal": "button", "subsidary": "sub_button", "distant": "distant_button"}
_INSTRUMENT = ("line_clear", "train_on_line")


class SigPull(NamedTuple):
    """A lever or button that clears a signal, and the routes for which it can."""

    name: str
    post: SigPost
    duty: str
    routes: tuple[SigRoute, ...]

    @property
    def pulled(self) -> Is:
        return Is(self.name, "reversed")


def holding(title: str, cause: Condition, lever: str, state: str = "normal") -> list[Lock]:
    """Returns the lock by which a cause holds a lever, or none if it never arises. An empty state is either way."""
    if cause == NEVER:
        return []
    return [Lock("holds", Is(lever, "normal") if cause == ALWAYS else cause, (Is(lever, state),), title=title)]


class SigFrame:
    """All that can be thrown or pulled in a layout, as levers of the station."""

    def __init__(self, box: SigBox, plan: TrackPlan) -> None:
        self.box = box
        self.plan = plan
        self.draft = plan.draft
        self.gear: list[str] = []
        """The statements of the levers, and of what ties them to points and to each other."""
        self.remarks: dict[tuple[Severity, str, str], list[str]] = defaultdict(list)
        self.masters = self._masters()
        self.worked = self._levers()
        self.unheld = self._unheld()
        self.throws: dict[int, str] = {}
        """For each master among the points, the lever that throws it."""
        self.bolts: dict[int, str] = {}
        """The levers of facing point locks, by the number of their points."""
        self._work_points()
        self.repeaters = self._work_instruments()
        self.lies: dict[SigRoute, dict[int, bool]] = {}
        """For each route, the masters of its points, each with whether it must be reversed."""
        self.chosen: dict[SigRoute, Condition] = {}
        """For each route that the program can choose, when it does."""
        self.firm: set[SigRoute] = set()
        """The routes that their own locks keep chosen."""
        self.pulls: dict[SigPost, list[SigPull]] = {}
        for post in box.signals.values():
            self._choose_routes(post)
            self.pulls[post] = [pull for duty in self.duties(post) for pull in self._pulls(post, duty)]

    def remark(self, severity: Severity, kind: str, message: str, name: str) -> None:
        """Records a finding about an object. One finding will name all objects of which the same is said."""
        self.remarks[severity, kind, message].append(name)

    def unknown(self, at: Location, what: str) -> None:
        self.remark("error", "unknown-name", "objects are named that are not in the layout", f"{what} in {at.text}")

    def _declare(self, lever: Lever, at: Location) -> str:
        """Adds a lever, and returns the name that it gets."""
        name = self.draft.names.declare("lever", lever.name)
        self.gear.append(sourced(replace(lever, name=name), at))
        return name

    # Levers

    def duties(self, post: SigPost) -> list[str]:
        """Returns the program's words for the arms of a signal that are worked by hand."""
        by_hand = {
            "signal": not post.automatic,
            "subsidary": post.subsidiary,
            "distant": post.distant_arm and not post.automatic_arm,
        }
        return [duty for duty, is_worked in by_hand.items() if is_worked]

    def _levers(self) -> dict[tuple[str, int], list[tuple[str, SigLever]]]:
        """Adds the levers of the frame, and returns them with their names by their duty and what they are linked to."""
        worked: dict[tuple[str, int], list[tuple[str, SigLever]]] = defaultdict(list)
        for number, lever in self.box.levers.items():
            title = f"{_NOUNS[lever.duty]} {lever.linked}" if lever.duty else "spare"
            if lever.label:
                title = f"{lever.label}: {title}"
            name = self._declare(Lever(str(number), colour=lever.colour, title=title), lever.at)
            duty = "point" if lever.duty == "pointandfpl" else lever.duty
            if self._can_work(duty, lever.linked, has_lever=bool(worked[duty, lever.linked])):
                worked[duty, lever.linked].append((name, lever))
            elif duty:
                message = "levers work nothing here, since what they name is missing, automatic or has a lever already"
                self.remark("warning", "left-out", message, lever.at.text)
        return worked

    def _can_work(self, duty: str, linked: int, has_lever: bool) -> bool:
        if duty in _BUTTONS:
            return linked in self.box.signals and duty in self.duties(self.box.signals[linked])
        blades = self.box.points.get(linked)
        if not blades or blades.follows or has_lever:
            return False
        return blades.bolt or duty != "fpl"

    # Points

    def _masters(self) -> dict[int, int]:
        """Returns for all points those whose button throws them. Any others are never thrown, and are their own."""
        points = self.box.points
        masters = {}
        for master, blades in points.items():
            if blades.follows:
                continue
            masters[master] = master
            last, also = master, blades.also
            while also in points and points[also].follows and also not in masters:
                masters[also] = master
                last, also = also, points[also].also
            if also and also not in points:
                self.unknown(points[last].at, f"point {also}")
            elif also:
                message = "points cannot also switch others that have a button or are switched already"
                self.remark("warning", "left-out", message, f"point {last} with point {also}")
        return {number: masters.get(number, number) for number in points}

    def _unheld(self) -> set[int]:
        """Returns the points whose lever is never locked. The program locks it only through the lever of their bolt."""
        found = set()
        for lever in self.box.levers.values():
            blades = self.box.points.get(lever.linked) if lever.duty == "point" else None
            if blades and blades.bolt and not blades.follows and not self.worked["fpl", lever.linked]:
                message = "the program never locks the lever of points whose facing point lock has no lever"
                self.remark("warning", "missing-lock", message, f"{lever.at.text} of {blades.at.text}")
                found.add(lever.linked)
        return found

    def _work_points(self) -> None:
        coupled = {master for number, master in self.masters.items() if master != number}
        for number, blades in self.box.points.items():
            if not blades.piece:
                self.draft.names.declare("points", f"P{number}")
            if self.masters[number] == number:
                self._work_master(number, blades, number in coupled)
        for number, blades in self.box.points.items():
            throw = self.throws[self.masters[number]]
            lever = "" if throw == f"P{number}" else throw
            if blades.piece:
                blades.piece.lever = lever
            else:
                self.gear.append(sourced(Points(f"P{number}", lever=bare(lever) if lever else None), blades.at))

    def _work_master(self, number: int, blades: SigPoints, is_coupled: bool) -> None:
        """Finds or adds the lever that throws these points, and that of their facing point lock."""
        levers = self.worked["point", number]
        if levers:
            self.throws[number] = levers[0][0]
        elif is_coupled:
            button = Lever(f"P{number}_button", colour="black", title=f"points {number}")
            self.throws[number] = self._declare(button, blades.at)
        else:
            self.throws[number] = f"P{number}"
        bolts = self.worked["fpl", number]
        one_lever_does_both = bool(levers) and levers[0][1].duty == "pointandfpl"
        if blades.follows:
            self.gear += map(write, holding("no points switch these", ALWAYS, self.throws[number]))
            self.remark("warning", "fixed-points", "automatic points that no others switch stay", blades.at.text)
        elif blades.bolt and (bolts or not one_lever_does_both):
            button = Lever(f"P{number}_lock", colour="blue", title=f"{_NOUNS['fpl']} {number}")
            self.bolts[number] = bolts[0][0] if bolts else self._declare(button, blades.at)
            if number not in self.unheld:
                self.gear.append(sourced(FacingLock(bare(self.bolts[number]), (f"P{number}",)), blades.at))

    # Block instruments

    def _work_instruments(self) -> dict[int, Condition]:
        """Adds a lever for each instrument, and returns for each when it repeats Line Clear from the next box."""
        instruments = self.box.instruments
        names = {
            number: self._declare(Lever(f"I{number}", _INSTRUMENT, title=f"block instrument {number}"), instrument.at)
            for number, instrument in instruments.items()
        }
        repeaters = {}
        for number, instrument in instruments.items():
            far = [names[other] for other in instruments if instruments[other].linked == str(number)]
            if instrument.linked and not number_in(instrument.linked):
                remote = Lever(f"I{number}_far", _INSTRUMENT, title=f"instrument {instrument.linked}")
                far.append(self._declare(remote, instrument.at))
                message = "the far instrument is in another file, and may show anything at any time"
                self.remark("warning", "unclear", message, instrument.at.text)
            elif not far:
                message = "instruments that no other is linked to never show Line Clear"
                self.remark("warning", "fixed-signal", message, instrument.at.text)
            repeaters[number] = either(Is(name, "line_clear") for name in far)
            if instrument.single_line:
                busy = either(Not(Is(name, "normal")) for name in far if name != names[number])
                self.gear += map(write, holding("program: a single line has one direction", busy, names[number], ""))
        return repeaters

    # Routes

    def _choose_routes(self, post: SigPost) -> None:
        """Works out when each route of a signal is chosen. The program takes the first whose points lie right."""
        earlier: list[SigRoute] = []
        for route in post.routes:
            lies = self._lies_of(post, route)
            if lies is None:
                continue
            self.lies[route] = lies
            rivals = [other for other in earlier if self.compatible(route, other)]
            terms = [_lying(lies)]
            for rival in rivals:
                terms.append(
                    negated(_lying({number: lie for number, lie in self.lies[rival].items() if number not in lies}))
                )
            if every(terms) == NEVER:
                continue
            self.chosen[route] = every(terms)
            earlier.append(route)
            locked = {number for number, _ in route.points} - self.unheld
            if not rivals and lies.keys() <= locked:
                self.firm.add(route)

    def _lies_of(self, post: SigPost, route: SigRoute) -> dict[int, bool] | None:
        """Returns how the masters of a route's points must lie, or None if the program never chooses that route."""
        if route.index and not route.points:
            return None
        lies: dict[int, bool] = {}
        is_possible = True
        for number, is_reversed in route.points:
            if number not in self.masters:  # The program takes points that are missing to lie normal.
                self.unknown(post.at, f"point {number}")
                is_possible = is_possible and not is_reversed
            elif lies.setdefault(self.masters[number], is_reversed) != is_reversed:
                is_possible = False
        return lies if is_possible else None

    def any_chosen(self, routes: Iterable[SigRoute]) -> Condition:
        """Returns the condition that one of these is chosen. Two that differ in one set of points become one case."""
        cases, others = [], []
        for route in routes:
            if self.chosen[route] == _lying(self.lies[route]):
                cases.append(self.lies[route])
            else:
                others.append(self.chosen[route])
        while twins := _twins(cases):
            shared = dict(item for item in twins[0].items() if item in twins[1].items())
            cases = [*(case for case in cases if case not in twins), shared]
        return either([*map(_lying, cases), *others])

    def where(self, cases: Iterable[tuple[SigRoute, Condition]]) -> Condition:
        """Returns the condition that one of these routes is chosen, and that the condition beside it holds."""
        routes: dict[Condition, list[SigRoute]] = defaultdict(list)
        for route, condition in cases:
            routes[condition].append(route)
        return either(every([self.any_chosen(found), condition]) for condition, found in routes.items())

    def compatible(self, one: SigRoute, other: SigRoute) -> bool:
        """Tells whether the points can lie right for both routes at once."""
        return all(self.lies[other].get(number, lie) == lie for number, lie in self.lies[one].items())

    def usable(self, post: SigPost) -> list[SigRoute]:
        """Returns the routes of a signal that the program can choose."""
        return [route for route in post.routes if route in self.chosen]

    def _pulls(self, post: SigPost, duty: str) -> Iterator[SigPull]:
        """Yields the levers that clear one arm of a signal, and a button for the routes that none of them serves."""
        routes = [route for route in self.usable(post) if self._can_clear(post, duty, route)]
        levers = self.worked[duty, post.number]
        for (one, lever), (other, twin) in combinations(levers, 2):
            if any(route.index in lever.routes and route.index in twin.routes for route in routes):
                names = f"{one} and {other} for {_NOUNS[duty]} {post.number}"
                self.remark("warning", "duplicate", "two levers clear one signal for the same route", names)
        for name, lever in levers:
            yield SigPull(name, post, duty, tuple(route for route in routes if route.index in lever.routes))
        # Route buttons and scripts work a signal even if its own button is hidden.
        left = tuple(route for route in routes if not any(route.index in lever.routes for _, lever in levers))
        if left or (duty == "distant" and not levers):
            colour = "yellow" if "distant" in (duty, post.kind) else "red"
            button = Lever(f"S{post.number}_{_BUTTONS[duty]}", colour=colour, title=f"{_NOUNS[duty]} {post.number}")
            yield SigPull(self._declare(button, post.at), post, duty, left)

    def _can_clear(self, post: SigPost, duty: str, route: SigRoute) -> bool:
        is_enabled = {"signal": route.main, "subsidary": route.subsidiary and not post.automatic, "distant": True}
        return is_enabled[duty] and all(number in self.masters for number, _ in route.points)


def _twins(cases: list[dict[int, bool]]) -> tuple[dict[int, bool], dict[int, bool]] | None:
    """Returns two cases that name the same points and differ in the lie of just one set, if there are any."""
    for one, other in combinations(cases, 2):
        if one.keys() == other.keys() and len(one.items() - other.items()) == 1:
            return one, other
    return None


def _lying(lies: dict[int, bool]) -> Condition:
    return every(Is(f"P{number}", "-" if is_reversed else "+") for number, is_reversed in lies.items())
