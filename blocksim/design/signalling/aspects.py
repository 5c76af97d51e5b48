"""The usual aspects for signals that have several: by the next signal, or by the road that the train takes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import networkx as nx

from blocksim.design.control_table.candidates import candidate_ways
from blocksim.design.control_table.naming import FreshNames
from blocksim.design.signalling.comparison import OldLogic
from blocksim.station.apparatus import Lever, Part
from blocksim.station.conditions import Condition, Is, Not, all_of, any_of, conjuncts
from blocksim.station.design import NEXT, Promise, Station
from blocksim.station.layout import Layout
from blocksim.station.pulls import aspects_at_sight, pulls
from blocksim.station.track import End, Signal
from blocksim.station.ways import Way

# fmt: off
SEQUENCE = (
    "yellow", "caution", "approach", "ks2", "double_yellow", "doubleyellow", "preliminary", "advance_approach",
    "green", "proceed", "ks1",
)
# fmt: on
"""The aspects that tell of the signals ahead, from the most restrictive to the least."""
CHAIN = 40
"""So many signals may follow each other's aspects in a row, which is a little less than the language allows."""


def aspects_of(station: Station, signal: Signal, with_caution: bool) -> list[str]:
    """Returns the running aspects of a main signal, the most restrictive last.

    An importer gives a light signal that works by itself only `proceed`. `with_caution`, it gets that too.
    """
    at_sight = aspects_at_sight(station, signal)
    names = list(dict.fromkeys(name for name, _ in signal.aspects if name not in at_sight))
    if signal.shunt or signal.announces or not signal.places:
        return []
    if with_caution and names == ["proceed"] and station.findings and not pulls(station, signal):
        return ["proceed", "caution"]
    return sorted(names, key=lambda name: -SEQUENCE.index(name.lower())) if _is_sequence(names) else names


def _is_sequence(aspects: list[str]) -> bool:
    return all(name.lower() in SEQUENCE for name in aspects)


def with_aspects(station: Station, aspects: dict[str, list[str]], old: Station) -> Station:
    """Returns a station in which these signals show these aspects. Each gets a lever, and each aspect its promise.

    An aspect for a road is shown only for the roads that it was shown for in the `old` station.
    """
    design = _Aspects(station, aspects, old)
    parts = tuple(new for part in station.parts for new in design.instead_of(part))
    return replace(station, parts=parts, promises=(*station.promises, *design.promises))


class _Aspects:
    def __init__(self, station: Station, aspects: dict[str, list[str]], old: Station) -> None:
        self._station, self._layout, self._aspects = station, Layout(station), aspects
        self._old_logic = cache(lambda: OldLogic(old))
        self._names = FreshNames(station)
        self._follows: nx.DiGraph[str] = nx.DiGraph()
        """Which signal's aspect depends on which. The language allows no ring of those."""
        self._follows.add_nodes_from(signal.name for signal in station.every(Signal))
        self.promises: list[Promise] = []

    def instead_of(self, part: Part) -> Iterator[Part]:
        """Yields the part as it is, or a signal with its aspects after its new lever."""
        if not isinstance(part, Signal) or part.name not in self._aspects:
            yield part
            return
        names = self._aspects[part.name]
        ways = [way for place in part.places for way in candidate_ways(self._layout, place, shunting=False)[0]]
        lever = Is(self._names.after(part.name, "Lever"), "")
        shown: list[tuple[str, Condition]] = []
        otherwise: list[Condition] = []
        roads = {} if _is_sequence(names) else self._roads(part, ways, names)
        names = list(roads) or names
        for number, name in enumerate(names):
            earned = self._earning(part, roads.get(name, ways), names, number)
            if earned is not None:
                shown.append((name, all_of([lever, *earned, *otherwise])))
                if name != names[-1]:
                    promised = Is(NEXT, "clear") if _is_sequence(names) else all_of(earned or [lever])
                    self.promises.append(Promise(name, (part.name,), promised))
                if not earned:
                    break
                otherwise.append(Not(all_of(earned)))
        yield Lever(lever.part)
        yield replace(part, aspects=tuple(shown))

    def _roads(self, signal: Signal, ways: list[Way], names: list[str]) -> dict[str, list[Way]]:
        """Returns the ways of each aspect. Unless the old logic tells, they go in order, the straightest first."""
        roads: dict[str, list[Way]] = {}
        logic = self._old_logic()
        allowed = [[name for name in names if logic.could_show(signal.name, name, self._facing(way))] for way in ways]
        for number, (way, own) in enumerate(zip(ways, allowed, strict=True)):
            particular = [name for name in own if not all(name in others for others in allowed)]
            choice = particular or own or names
            roads.setdefault(choice[min(number, len(choice) - 1)], []).append(way)
        return roads

    def _earning(self, signal: Signal, ways: list[Way], names: list[str], number: int) -> list[Condition] | None:
        """Returns what must hold for one of a signal's aspects, unless a better one is shown, or None if it never is.

        An aspect for a road is given only its own `ways`. The last aspect is for all that is left.
        """
        signals_ahead = len(names) - 1 - number
        if not signals_ahead:
            return []
        if not _is_sequence(names):
            return conjuncts(any_of(all_of(self._facing(way)) for way in ways))
        alternatives = [terms for way in ways if (terms := self._clear_ahead(signal, way, signals_ahead)) is not None]
        if not alternatives:
            return None
        is_always = all(self._leaves(way) for way in ways)
        return [] if is_always else [any_of(map(all_of, alternatives))]

    def _facing(self, way: Way) -> list[Is]:
        return [leg.lie for leg in way.legs if len(self._layout.legs(leg.entry)) > 1]

    def _leaves(self, way: Way) -> bool:
        """Tells whether a way leads onto the open line, which counts as clear."""
        end = self._station.named[way.exit[1]] if way.exit else None
        return isinstance(end, End) and end.exit and not self._layout.signal_facing(way.exit)

    def _clear_ahead(self, signal: Signal, way: Way, signals: int) -> list[Condition] | None:
        """Returns the conditions that a way is taken and the next signal is clear. For more, that shows no caution."""
        ahead = self._layout.signal_facing(way.exit)
        if not ahead:
            return [*self._facing(way)] if self._leaves(way) else None
        if ahead.fixed or not self._can_follow(signal.name, ahead.name):
            return None
        cautions = [Not(Is(ahead.name, name)) for name in self._aspects.get(ahead.name, [])[-1:] if signals > 1]
        return [*self._facing(way), Is(ahead.name, "clear"), *cautions]

    def _can_follow(self, signal: str, ahead: str) -> bool:
        """Notes that one signal follows another, unless that would make a ring or too long a chain of them."""
        self._follows.add_edge(signal, ahead)
        if nx.is_directed_acyclic_graph(self._follows) and nx.dag_longest_path_length(self._follows) < CHAIN:
            return True
        self._follows.remove_edge(signal, ahead)
        return False
