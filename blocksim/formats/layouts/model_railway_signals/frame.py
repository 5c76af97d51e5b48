"""The levers and buttons of a layout, what each works, and the routes that the lie of the points chooses."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

from blocksim.base.diagnostics import Location, Severity, quoted
from blocksim.formats.layouts.model_railway_signals.box import Box, Lever, Post, Route
from blocksim.formats.layouts.model_railway_signals.conditions import ALWAYS, NEVER, either, every, holding, negated
from blocksim.formats.layouts.model_railway_signals.values import number_in
from blocksim.formats.layouts.plan import Plan
from blocksim.formats.layouts.station_text import sourced

_NOUNS = {"signal": "signal", "subsidary": "subsidiary of signal", "distant": "distant arm of signal"}
_NOUNS |= {"point": "points", "fpl": "facing point lock of points", "pointandfpl": "points and their lock,"}
_BUTTONS = {"signal": "button", "subsidary": "sub_button", "distant": "distant_button"}


class Pull(NamedTuple):
    """A lever or button that clears a signal, and the routes for which it can."""

    name: str
    post: Post
    duty: str
    routes: tuple[Route, ...]


class Frame:
    def __init__(self, box: Box, plan: Plan) -> None:
        self.box, self.plan, self.script = box, plan, plan.script
        self.gear: list[str] = []
        self.remarks: dict[tuple[Severity, str, str], list[str]] = defaultdict(list)
        self.masters = self._masters()
        self.worked = self._levers()
        self.unheld = self._unheld()
        self.throws: dict[int, str] = {}
        self.bolts: dict[int, str] = {}
        self._work_points()
        self.repeaters = self._work_instruments()
        self.lies: dict[Route, dict[int, bool]] = {}
        self.chosen: dict[Route, str] = {}
        self.firm: set[Route] = set()
        self.pulls: dict[Post, list[Pull]] = {}
        for post in box.signals.values():
            self._choose_routes(post)
            self.pulls[post] = [pull for duty in self.duties(post) for pull in self._pulls(post, duty)]

    def remark(self, severity: Severity, kind: str, message: str, name: str) -> None:
        self.remarks[severity, kind, message].append(name)

    def unknown(self, at: Location, what: str) -> None:
        self.remark("error", "unknown-name", "objects are named that are not in the layout", f"{what} in {at.text}")

    def _declare(self, name: str, title: str, style: str, at: Location) -> str:
        name = self.script.names.declare("lever", name)
        self.gear.append(sourced(f"lever {name} {quoted(title)} {style}", at))
        return name

    def _masters(self) -> dict[int, int]:
        """For all points, those whose button throws them. Any others are never thrown, and are their own."""
        points, masters = self.box.points, {}
        for master in (number for number, blades in points.items() if not blades.follows):
            masters[number := master] = master
            while (also := points[number].also) in points and points[also].follows and also not in masters:
                masters[number := also] = master
            if also and also not in points:
                self.unknown(points[number].at, f"point {also}")
            elif also:
                message = "points cannot also switch others that have a button or are switched already"
                self.remark("warning", "left-out", message, f"point {number} with point {also}")
        return {number: masters.get(number, number) for number in points}

    def duties(self, post: Post) -> list[str]:
        arm = post.distant_arm and not post.automatic_arm
        return [*["signal"] * (not post.automatic), *["subsidary"] * post.subsidiary, *["distant"] * arm]

    def _levers(self) -> dict[tuple[str, int], list[tuple[str, Lever]]]:
        worked: dict[tuple[str, int], list[tuple[str, Lever]]] = defaultdict(list)
        for number, lever in self.box.levers.items():
            title = f"{_NOUNS[lever.duty]} {lever.linked}" if lever.duty else "spare"
            title = f"{lever.label}: " * bool(lever.label) + title
            name = self._declare(str(number), title, f"colour {lever.colour}", lever.at)
            key = (lever.duty.removesuffix("andfpl"), lever.linked)
            if lever.duty in _BUTTONS:
                works = lever.linked in self.box.signals and lever.duty in self.duties(self.box.signals[lever.linked])
            else:
                blades = self.box.points.get(lever.linked)
                works = bool(blades and not blades.follows and not worked[key] and (blades.bolt or key[0] != "fpl"))
            if works:
                worked[key].append((name, lever))
            elif lever.duty:
                message = "levers work nothing here, since what they name is missing, automatic or has a lever already"
                self.remark("warning", "left-out", message, lever.at.text)
        return worked

    def _unheld(self) -> set[int]:
        """The program locks a plain lever of bolted points only through the lever of their bolt."""
        found = set()
        for lever in (lever for lever in self.box.levers.values() if lever.duty == "point"):
            blades = self.box.points.get(lever.linked)
            if blades and blades.bolt and not blades.follows and not self.worked["fpl", lever.linked]:
                message = "the program never locks the lever of points whose facing point lock has no lever"
                self.remark("warning", "missing-lock", message, f"{lever.at.text} of {blades.at.text}")
                found.add(lever.linked)
        return found

    def _work_points(self) -> None:
        coupled = {master for number, master in self.masters.items() if master != number}
        for number, blades in self.box.points.items():
            if not blades.piece:
                self.script.names.declare("points", f"P{number}")
            if self.masters[number] != number:
                continue
            levers, bolts = self.worked["point", number], self.worked["fpl", number]
            self.throws[number] = levers[0][0] if levers else f"P{number}"
            if not levers and number in coupled:
                self.throws[number] = self._declare(f"P{number}_button", f"points {number}", "colour black", blades.at)
            if blades.follows:
                self.gear += holding("no points switch these", ALWAYS, self.throws[number])
                self.remark("warning", "fixed-points", "automatic points that no others switch stay", blades.at.text)
            elif blades.bolt and (bolts or not levers or levers[0][1].duty != "pointandfpl"):
                title = f"{_NOUNS['fpl']} {number}"
                bolt = bolts[0][0] if bolts else self._declare(f"P{number}_lock", title, "colour blue", blades.at)
                self.bolts[number] = bolt
                if number not in self.unheld:
                    self.gear.append(sourced(f"facing point lock {bolt} on P{number}", blades.at))
        for number, blades in self.box.points.items():
            throw = self.throws[self.masters[number]]
            working = f"by {throw}" * (throw != f"P{number}")
            if blades.piece:
                blades.piece.working = working
            else:
                self.gear.append(sourced(f"points P{number} {working}".rstrip(), blades.at))

    def _work_instruments(self) -> dict[int, str]:
        """For each instrument, the condition that it repeats Line Clear from the next box."""
        instruments, style = self.box.instruments, "positions line_clear train_on_line"
        names = {n: self._declare(f"I{n}", f"block instrument {n}", style, i.at) for n, i in instruments.items()}
        repeaters = {}
        for number, instrument in instruments.items():
            far = [names[n] for n, other in instruments.items() if other.linked == str(number)]
            if instrument.linked and not number_in(instrument.linked):
                far.append(self._declare(f"I{number}_far", f"instrument {instrument.linked}", style, instrument.at))
                message = "the far instrument is in another file, and may show anything at any time"
                self.remark("warning", "unclear", message, instrument.at.text)
            elif not far:
                message = "instruments that no other is linked to never show Line Clear"
                self.remark("warning", "fixed-signal", message, instrument.at.text)
            repeaters[number] = either(f"{name} line_clear" for name in far)
            if instrument.single_line:
                busy = either(f"not {name} normal" for name in far if name != names[number])
                self.gear += holding("program: a single line has one direction", busy, names[number], "")
        return repeaters

    def _choose_routes(self, post: Post) -> None:
        """The program takes the first route whose points lie right. A route is firm if its own locks keep it chosen."""
        earlier: list[Route] = []
        for route in (route for route in post.routes if route.points or not route.index):
            for number in (number for number, _ in route.points if number not in self.masters):
                self.unknown(post.at, f"point {number}")
            wanted = [(self.masters.get(number, -number), lie) for number, lie in route.points]
            lies = dict(wanted)
            if len(lies) < len(set(wanted)) or any(lie for number, lie in wanted if number < 0):
                continue
            self.lies[route] = lies = {number: lie for number, lie in lies.items() if number > 0}
            rivals = [other for other in earlier if self.compatible(route, other)]
            beyond = ({n: lie for n, lie in self.lies[other].items() if n not in lies} for other in rivals)
            if (chosen := every([_lying(lies), *(negated(_lying(more)) for more in beyond)])) != NEVER:
                self.chosen[route] = chosen
                earlier.append(route)
                if not rivals and lies.keys() <= {number for number, _ in route.points} - self.unheld:
                    self.firm.add(route)

    def any_of(self, routes: Iterable[Route]) -> str:
        """That one of these is chosen. Two that differ only in the lie of one set of points become one case."""
        among = list(routes)
        cases = [self.lies[route] for route in among if self.chosen[route] == _lying(self.lies[route])]
        while pair := next((pair for pair in combinations(cases, 2) if _are_twins(*pair)), None):
            shared = {number: lie for number, lie in pair[0].items() if pair[1][number] == lie}
            cases = [*(case for case in cases if case not in pair), shared]
        others = (self.chosen[route] for route in among if self.chosen[route] != _lying(self.lies[route]))
        return either([*map(_lying, cases), *others])

    def where(self, cases: Iterable[tuple[Route, str]]) -> str:
        """That some route is chosen and its condition holds."""
        routes: dict[str, list[Route]] = defaultdict(list)
        for route, condition in cases:
            routes[condition].append(route)
        return either(every([self.any_of(found), condition]) for condition, found in routes.items())

    def compatible(self, one: Route, other: Route) -> bool:
        return all(self.lies[other].get(number, lie) == lie for number, lie in self.lies[one].items())

    def usable(self, post: Post) -> list[Route]:
        return [route for route in post.routes if route in self.chosen]

    def _pulls(self, post: Post, duty: str) -> Iterator[Pull]:
        routes = [
            route
            for route in self.usable(post)
            if {"signal": route.main, "subsidary": route.subsidiary and not post.automatic, "distant": True}[duty]
            and all(number in self.masters for number, _ in route.points)
        ]
        levers = self.worked[duty, post.number]
        for (one, lever), (other, twin) in combinations(levers, 2):
            if any(route.index in lever.routes and route.index in twin.routes for route in routes):
                names = f"{one} and {other} for {_NOUNS[duty]} {post.number}"
                self.remark("warning", "duplicate", "two levers clear one signal for the same route", names)
        for name, lever in levers:
            yield Pull(name, post, duty, tuple(route for route in routes if route.index in lever.routes))
        # Route buttons and scripts work a signal even if its own button is hidden.
        left = tuple(route for route in routes if not any(route.index in lever.routes for _, lever in levers))
        if left or (duty == "distant" and not levers):
            style = f"colour {'yellow' if 'distant' in (duty, post.kind) else 'red'}"
            name = self._declare(f"S{post.number}_{_BUTTONS[duty]}", f"{_NOUNS[duty]} {post.number}", style, post.at)
            yield Pull(name, post, duty, left)


def _are_twins(one: dict[int, bool], other: dict[int, bool]) -> bool:
    return one.keys() == other.keys() and sum(one[number] != other[number] for number in one) == 1


def _lying(lies: dict[int, bool]) -> str:
    return every(f"P{number}{'+-'[lie]}" for number, lie in lies.items())
