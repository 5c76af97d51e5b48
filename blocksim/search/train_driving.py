"""Leads a train to a place, signal by signal, with the way set for each leg."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, takewhile
from operator import neg
from typing import NamedTuple

from blocksim.base.time_limit import Clock
from blocksim.machine.core import Action, Machine
from blocksim.machine.logic import FALSE, TRUE
from blocksim.search.ways import Way, Ways
from blocksim.simulation.planning.literal_costs import NEVER
from blocksim.simulation.planning.means_ends import Means
from blocksim.simulation.planning.plan_trial import Trial

MAX_FAILURES = 4
MAX_WAITING = 600
WORK_PER_LEG = 150
OFF_THE_WAYS = 300
"""What it costs to pass a signal other than by one of its ways, in steps of a train."""
NEW_TRAIN = 20
CONTRARY = 100


class TrainMissing(Exception):
    """Work has begun on a closed layout, but a further train should have been put on it first."""

    def __init__(self, put: Action) -> None:
        self.put = put


@dataclass(frozen=True, eq=False)
class Hop:
    """A step of a train from one place to the next. A new train comes from the place 0."""

    action: Action
    origin: int
    place: int
    lies: tuple[int, ...]
    signalled: bool


Step = Hop | tuple[Way, int]
"""One hop, or so many along a way."""


class Leg(NamedTuple):
    hops: tuple[Hop, ...]
    way: Way | None = None


class Driver:
    """`stray` is a way, or a signal's name, that a train is to take and then leave if the locking lets it."""

    def __init__(self, trial: Trial, ways: Ways, clock: Clock) -> None:
        self._trial, self._machine, self._ways = trial, trial.machine, ways
        self.means = Means(trial, ways.points, clock, self.bring)
        self._into: dict[int, list[Hop]] = defaultdict(list)
        for hop in _hops(self._machine):
            self._into[hop.place].append(hop)
        self._places: dict[str, list[int]] = defaultdict(list)
        self._sections: dict[int, set[str]] = defaultdict(set)
        for boundary, place in (*self._machine.stands.items(), *self._machine.spans.items()):
            self._places[self._machine.movements.section(boundary)].append(place)
            self._sections[place].add(self._machine.movements.section(boundary))
        for (rear, front), span in self._machine.spans.items():
            self._sections[span].add(self._machine.movements.section((front, rear)))
        self._heads = {body: self._machine.spans[boundary] for boundary, body in self._machine.bodies.items()}
        self._sections.update({body: self._sections[span] for body, span in self._heads.items()})
        self._stands = set(self._machine.stands.values())
        self._courses: dict[Way, tuple[Hop, ...]] = {}
        self._through: dict[int, list[tuple[Way, int]]] | None = None

    def _blocked(self) -> set[int]:
        """The places in sections where a train stands that must stay."""
        machine, found = self._machine, set[int]()
        for train in machine.trains & self._trial.pinned:
            for section in self._sections[train]:
                found.update(self._places[section])
        return found

    def ways_through(self, place: int) -> list[tuple[Way, int]]:
        """Each way over the place, with the number of hops that lead there."""
        if self._through is None:
            self._through = defaultdict(list)
            for way in self._ways:
                self._courses[way] = course = tuple(self._course(way))
                for number, hop in enumerate(course, 1):
                    self._through[hop.place].append((way, number))
        return self._through.get(place, [])

    def _course(self, way: Way) -> Iterator[Hop]:
        machine, origin = self._machine, None
        for boundary in way.boundaries:
            for place in filter(None, (machine.spans.get(boundary), machine.stands.get(boundary))):
                hop = next((h for h in self._into[place] if (h.origin == origin if origin else h.signalled)), None)
                if not hop:
                    return
                yield hop
                origin = place

    def bring(self, place: int, stray: Way | str | None = None, new: bool = True) -> bool:
        """Without `new`, only a train that is on the track already will do."""
        if span := self._heads.get(place):
            return place in self._trial.state or (self.bring(span, stray, new) and self.stretch(span, 1))
        if stray and (leg := self._astray(place, stray)):
            start = leg.hops[0].origin
            return (not start or self.bring(start)) and self._drive(leg, True)
        barred: set[object] = set()
        while place not in self._trial.state:
            if len(barred) >= MAX_FAILURES or not (legs := self._journey(place, barred, new)):
                return False
            for leg in legs:
                length = len(self._trial.log)
                if not self._drive(leg):
                    self._trial.undo(length)
                    barred.add(leg.way or leg.hops[0])
                    break
        return True

    def _journey(self, goal: int, barred: set[object], new: bool) -> list[Leg]:
        """The best legs from a train that is free to go, or from where a new one can come. Dijkstra, backwards."""
        state, pinned, order, blocked = self._trial.state, self._trial.pinned, count(), self._blocked()
        onward: dict[int, tuple[Step, int]] = {}
        pending: list[tuple[float, int, int, Step | None, int, bool]] = [(0, 0, goal, None, 0, True)]
        seen: set[int] = set()
        judged: dict[Way, tuple[int, float]] = {}
        best: dict[int, float] = {}
        while pending:
            cost, _, place, step, following, may_end = heapq.heappop(pending)
            if place in seen or place in pinned or not (place or new):
                continue
            seen.add(place)
            if step:
                onward[place] = step, following
            if not place or place in state:
                return self._legs(place, goal, onward)
            for hop in self._into[place] if place not in blocked else ():
                if hop.origin not in seen and hop not in barred:
                    extra = self._cost_of_hop(hop)
                    heapq.heappush(pending, (cost + extra, next(order), hop.origin, hop, place, hop.signalled))
            for way, number in self.ways_through(place):
                course = self._courses[way]
                if (may_end or number == len(course)) and (start := course[0].origin) not in seen:
                    free, extra = judged.get(way) or judged.setdefault(way, self._judge(way, blocked))
                    extra += cost + number + NEW_TRAIN * (not start)
                    if number <= free and extra < best.get(start, NEVER) and way not in barred:
                        best[start] = extra
                        heapq.heappush(pending, (extra, next(order), start, (way, number), place, True))
        return []

    def _cost_of_hop(self, hop: Hop) -> float:
        holds = self._trial.holds
        wrong = sum(0.5 + CONTRARY * (-lie in self._trial.pinned) for lie in hop.lies if not holds(lie))
        return 1 + wrong + NEW_TRAIN * (not hop.origin) + OFF_THE_WAYS * hop.signalled

    def _judge(self, way: Way, blocked: set[int]) -> tuple[int, float]:
        """How many of its hops are free, and its cost. Short ways go first, and those needed or set already."""
        wanted, course = self.means.wanted, self._courses[way]
        free = next((number for number, hop in enumerate(course) if hop.place in blocked), len(course))
        if way.route != TRUE and (
            way.route in wanted or way.route in self.means.favoured or self._trial.holds(way.route)
        ):
            return free, 0
        contrary = free < len(course) or not wanted.isdisjoint(map(neg, (way.route, *way.lies)))
        return free, 1 + len(course) / 20 + CONTRARY * contrary

    def _legs(self, place: int, goal: int, onward: dict[int, tuple[Step, int]]) -> list[Leg]:
        legs: list[Leg] = []
        while place != goal:
            step, place = onward[place]
            if not isinstance(step, Hop):
                legs.append(Leg(self._courses[step[0]][: step[1]], step[0]))
            elif legs and not step.signalled:
                legs[-1] = legs[-1]._replace(hops=(*legs[-1].hops, step))
            else:
                legs.append(Leg((step,)))
        return legs

    def _astray(self, goal: int, stray: Way | str) -> Leg | None:
        """The shortest way to a place from a way or signal, past no other signal."""
        self.ways_through(goal)
        course = self._courses[stray] if isinstance(stray, Way) else ()
        blocked = self._blocked()
        free = takewhile(lambda hop: hop.place not in blocked, course)
        on_course = {hop.place: number for number, hop in enumerate(free, 1)}
        rest: dict[int, tuple[Hop, ...]] = {goal: ()}
        places = [goal]
        for place in places:
            if place in on_course:
                return Leg(course[: on_course[place]] + rest[place], stray if isinstance(stray, Way) else None)
            for hop in self._into[place]:
                if hop.signalled and self._signal(hop) == stray:
                    return Leg((hop, *rest[place]))
                if hop.origin and not hop.signalled and hop.origin not in rest and place not in blocked:
                    rest[hop.origin] = (hop, *rest[place])
                    places.append(hop.origin)
        return None

    @staticmethod
    def _signal(hop: Hop) -> str:
        restraint = next(restraint for _, restraint in hop.action.holds if restraint.kind == "signal")
        return next(term.part for term in restraint.terms if hasattr(term, "part"))

    def strays_to(self, place: int) -> Iterator[Way | str]:
        """The ways and signals from which a train could come to a place, the nearest first."""
        seen, places = {place}, [place]
        for here in places:
            yield from (way for way, _ in self.ways_through(here))
            for hop in self._into[here]:
                if hop.signalled:
                    yield self._signal(hop)
                elif hop.origin and hop.origin not in seen:
                    seen.add(hop.origin)
                    places.append(hop.origin)

    def waiting_places(self, place: int) -> list[int]:
        """Where a train can wait on its way to a place, the nearest first."""
        seen, places = {place, 0}, [place]
        for here in places:
            fresh = [hop.origin for hop in self._into[here] if hop.origin not in seen]
            seen.update(fresh)
            places += dict.fromkeys(fresh) if len(places) < MAX_WAITING else ()
        return [here for here in places[1:] if here in self._stands]

    def _drive(self, leg: Leg, straying: bool = False) -> bool:
        trial, means = self._trial, self.means
        first, *hops = leg.hops
        if (
            not first.origin
            and self._machine.begun in trial.state
            and -self._machine.begun in means.guard(first.action)
        ):
            raise TrainMissing(first.action)
        means.work += WORK_PER_LEG * (first.signalled and not straying)
        lies = list(dict.fromkeys(lie for hop in leg.hops for lie in hop.lies))
        if not first.origin and not first.signalled:
            ready = means.all_of(means.guard(first.action))
        elif leg.way:
            ready = means.all_of([*means.guard(first.action), *leg.way.lies, *self._terms(leg.way.route)])
        else:
            ready = means.all_of([*means.guard(first.action), *filter(means.if_possible, lies)])
        if not (ready and trial.attempt(first.action)):
            return False
        later = [-leg.way.route] if straying and leg.way and leg.way.route != TRUE else []
        loose = False
        for number, hop in enumerate(hops):
            if not loose and not any(ahead.signalled for ahead in hops[number:] if straying):
                loose = self._loosen(hop.origin, later, [lie for ahead in hops[number:] for lie in ahead.lies])
                loose = loose or not straying
            if not (trial.holds(hop.action.guard) or means.all_of(means.guard(hop.action))):
                return False
            if not trial.attempt(hop.action):
                return False
        self._loosen(leg.hops[-1].place, later, [])
        return True

    def stretch(self, span: int, pieces: int) -> bool:
        """Let the train across a boundary run on for some pieces, with its tail left where it is."""
        machine, trial = self._machine, self._trial
        for _ in range(pieces):
            actions = machine.steps.get(f"stretch {machine.variables[span].part}", ())
            ahead = [action for action in actions if action.effects and -span in action.effects[0].makes]
            ahead.sort(key=lambda action: self.means.estimate(self.means.guard(action)))
            if not (ahead and self.means.all_of(self.means.guard(ahead[0])) and trial.attempt(ahead[0])):
                return False
            _, body, span, *_ = ahead[0].effects[0].makes
            trial.pinned.add(body)
        return True

    def _terms(self, literal: int) -> tuple[int, ...]:
        return self._machine.logic.terms(literal)

    def _loosen(self, place: int, releases: list[int], lies: list[int]) -> bool:
        """With the train where it is, release what can be, and throw the points ahead as far as they are free.

        Returns whether all that is done.
        """
        trial = self._trial
        fresh = {place} - trial.pinned
        trial.pinned |= fresh
        for literal in releases:
            self.means.if_possible(literal)
        right = all(trial.holds(literal) or self.means.if_possible(literal) for literal in lies)
        trial.pinned -= fresh
        return right and all(map(trial.holds, releases))


def _hops(machine: Machine) -> Iterator[Hop]:
    trains, logic = machine.trains, machine.logic
    for action in machine.actions:
        makes = action.effects[0].makes if action.effects and action.guard != FALSE else ()
        if (place := next((x for x in makes if x in trains), 0)) and not action.step.startswith("stretch "):
            origin = next((-x for x in makes if -x in trains), 0)
            terms = (term for literal in action.situation for term in logic.terms(literal))
            lies = tuple(x for x in terms if trains.isdisjoint(logic.support(x)) and x != -machine.begun)
            yield Hop(action, origin, place, lies, any(restraint.kind == "signal" for _, restraint in action.holds))
