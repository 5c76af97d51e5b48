"""A signal's fields in office and cabin: their formulas, and the signs that are derived from those."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property

from blocksim.base.diagnostics import quoted
from blocksim.design.control_table.rows import Run
from blocksim.design.signs.deriving import derive
from blocksim.language.printer import print_sign
from blocksim.language.reader import parse_station
from blocksim.station.track import Signal


class Instruments:
    """Its names hide none of the user's, which the posts must speak of too."""

    def __init__(
        self, number: int, signal: Signal, runs: list[Run], posts: tuple[str, str], fresh: Callable[[str], str]
    ) -> None:
        self.signal, self.runs, self._posts = signal, runs, posts
        self.s, self.r, self.ts, self.tr = (fresh(f"{stem}{number}") for stem in ("ms", "mr", "Ts", "Tr"))
        self.slide, self._wire, self._joint, self._u, self._t = (fresh(f"{x}{number}") for x in ("Slide", *"Lbut"))
        tags = {run: f"{number}" + f"_{index}" * (len(runs) > 1) for index, run in enumerate(runs, 1)}
        self.levers, self._wires, self._o = ({run: fresh(x + tag) for run, tag in tags.items()} for x in "klo")

    def line(self) -> str:
        return f"line {' '.join([self._wire, *self._wires.values()])}"

    def fittings(self, post: str) -> Iterator[str]:
        name, states = self.signal.name, ("free", "blocked") if post == self._posts[0] else ("blocked", "free")
        yield f"field {self.s} {quoted(f'signal {name}')} {states[0]} window red"
        yield f"field {self.r} {quoted(f'routes from {name}')} {states[1]} window white"
        yield f"key {self.ts} blocks {self.s} works {self._u}"
        yield f"key {self.tr} blocks {self.r} works {self._t}"
        yield from (f"lever {self.levers[run]} {quoted(run.name)} kind route works {self._o[run]}" for run in self.runs)
        yield f"joint {self._joint}"

    def operations(self) -> Iterator[str]:
        forth, back, name = self._posts, self._posts[::-1], self.signal.name
        signal = f"c {self.s} {self._wire}", f"{self._wire} {self.s} E"
        yield _operation(f"the office frees {name}", self.ts, forth, signal)
        yield _operation(f"the cabin blocks {name}", self.ts, back, signal)
        for run, wire in self._wires.items():
            key = f"{self.tr} with {' and '.join(f'{post}.{self.levers[run]}' for post in forth)}"
            route = f"c {self.r} {self._joint}, {self._joint} {wire}", f"{wire} {self._joint}, {self._joint} {self.r} E"
            yield _operation(f"the cabin locks {run.name}", key, back, route)
            yield _operation(f"the office frees {run.name}", key, forth, route)

    @cached_property
    def signs(self) -> dict[str, list[str]]:
        """Derived apart from the other signals' fields, so that no lever of those comes into these circuits.

        With one route alone, its lever could stand in for a key, and the wiring would suit no shared inductor. So they
        are derived with a second route, whose sign is then left out.
        """
        model, spare = copy(self), replace(self.runs[0], name="spare")
        if len(self.runs) == 1:
            model.runs = [*self.runs, spare]
            model.levers, model._wires = {**self.levers, spare: "k0"}, {**self._wires, spare: "l0"}
            model._o = {**self._o, spare: "o0"}
        posts = (f"post {post} {{ {'; '.join(model.fittings(post))} }}" for post in self._posts)
        station = derive(parse_station("\n".join([model.line(), *posts, *model.operations()])), plain=True).station
        return {p.name: [print_sign(sign, p.own) for sign in p.signs if "l0" not in sign.names] for p in station.posts}


def _operation(title: str, key: str, posts: tuple[str, ...], formulas: tuple[str, str]) -> str:
    rows = "; ".join(f"{post}: {formula}" for post, formula in zip(posts, formulas, strict=True))
    return f"operation {quoted(title)} by {posts[0]}.{key} {{ {rows} }}"
