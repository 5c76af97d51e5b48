"""Turns the wires and contacts of a post into signs: one for each coil, with its contacts at its ends."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, count

from blocksim.design.signs.specification import Instrument, Task
from blocksim.design.signs.wiring import Changeover, Wire, changeovers, joined
from blocksim.station.apparatus import Chain, Contact, Fraction, Joint, Key, Part, Post, Sign
from blocksim.station.conditions import Is
from blocksim.station.spelling import Spelling, canonical


def _is_end(node: str) -> bool:
    return node.endswith(("<", ">"))


class Scribe:
    def __init__(self, task: Task, instrument: Instrument, wires: list[Wire]) -> None:
        self.instrument, self.post = instrument, instrument.post
        self.at = instrument.formulas[0][1].at
        self.parts: list[Part] = []
        self._taken = {self.post.own(name) for name in (*task.circuit.loads, *task.station.post_of)}
        self._taken |= {line.rpartition(".")[2] for line in task.circuit.lines}
        self._spelling = Spelling((*task.circuit.loads, *task.station.post_of))
        self._stock = {control: list(names) for control, names in instrument.stock.items()}
        self._class = joined(wire.ends for wire in wires if wire.control is None)
        self._contacts = changeovers(wires)
        self._names: dict[str, list[str]] = defaultdict(list)
        self._ends: dict[str, list[str]] = defaultdict(list)
        for node in instrument.nodes:
            (self._ends if _is_end(node) else self._names)[self._class[node]].append(node.rpartition(":")[2])
        joints = {part.name for part in self.post.parts if isinstance(part, Joint)}
        for names in self._names.values():
            names.sort(key=lambda name: name not in joints)
        self._mentions = Counter(self._class[node] for contact in self._contacts for node in contact[1:] if node)
        self._spelt: set[str] = set()

    def wired(self) -> Post:
        coils = dict.fromkeys(node[:-1] for node in self.instrument.nodes if _is_end(node))
        on_coil = {end: self._take(end) for coil in coils for end in (f"{coil}<", f"{coil}>")}
        signs = []
        for coil in coils:
            left, right = on_coil[f"{coil}<"], on_coil[f"{coil}>"]
            stem = (*(() if left else self._anchor(f"{coil}<")), coil, *(() if right else self._anchor(f"{coil}>")))
            signs.append(Sign(stem, left and self._fraction(left), right and self._fraction(right), at=self.at))
        signs += [Sign(self._anchor(c.stem), None, self._fraction(c), at=self.at) for c in self._contacts]
        signs += [
            Sign(tuple(n), at=self.at) for root, n in self._names.items() if len(n) > 1 and root not in self._spelt
        ]
        if (k := f"{self.post.name}.k") in self.instrument.nodes and not any(k in sign.names for sign in signs):
            signs.append(Sign((k,), at=self.at))
        return replace(self.post, parts=self.post.parts + tuple(self.parts), signs=tuple(signs))

    def _take(self, end: str) -> Changeover | None:
        """The contact that stands as a fraction at a coil's end: the one thing that this end touches."""
        root = self._class[end]
        if self._names[root] or len(self._ends[root]) > 1 or self._mentions[root] != 1:
            return None
        for contact in self._contacts:
            control, stem, rest, pressed = contact
            turned = Changeover(control, rest or pressed, rest and stem, pressed and stem)
            for option in [contact] if rest and pressed else [contact, turned]:
                if self._class[option.stem] == root:
                    self._contacts.remove(contact)
                    return option
        return None

    def _anchor(self, node: str) -> Chain:
        """A name for the place that a node is wired to. A joint is made where it has none."""
        root = self._class[node]
        if not self._names[root]:
            self._names[root].append(self._fresh(f"b{n or ''}" for n in count()))
            self.parts.append(Joint(self._names[root][0], at=self.at))
        return (self._names[root][0],)

    def _arm(self, node: str) -> Chain:
        root = self._class[node] if node else ""
        if len(self._names[root]) > 1 and not self._ends[root] and self._mentions[root] == 1:
            self._spelt.add(root)
            return tuple(sorted(self._names[root]))
        return self._anchor(node) if node else ()

    def _fraction(self, contact: Changeover) -> Fraction:
        when = self.instrument.controls[contact.control]
        if stock := self._stock.get(contact.control):
            name = stock.pop(0)
        else:
            keyed = isinstance(when, Is) and any(p.name == when.part and isinstance(p, Key) for p in self.post.parts)
            name = self._fresh(chain("ut" * keyed, (f"{'t' if keyed else 'o'}{n}" for n in count(1))))
            self.parts.append(Contact(name, when, at=self.at))
        return Fraction(name, self._arm(contact.rest), self._arm(contact.pressed))

    def _fresh(self, names: Iterator[str]) -> str:
        name = next(name for name in names if name not in map(canonical, self._taken))
        self._taken.add(name)
        return f"{self.post.name}.{self._spelling(name)}"
