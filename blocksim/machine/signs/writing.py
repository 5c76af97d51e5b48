"""Turns the wires and contacts of a post into signs: one for each coil, with its contacts at its ends."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, count

from blocksim.circuits.graph import is_end_of_load, place_name
from blocksim.machine.signs.specification import UnwiredPost, WiringTask
from blocksim.machine.signs.wiring import Changeover, Wire, changeovers, joined
from blocksim.station.apparatus import Chain, Contact, Fraction, Joint, Key, Part, Post, Sign
from blocksim.station.conditions import Is
from blocksim.station.spelling import Spelling, canonical


class SignWriter:
    """Writes the signs of one post. A *net* is a class of nodes that fixed wires join."""

    def __init__(self, task: WiringTask, instrument: UnwiredPost, wires: list[Wire]) -> None:
        self.instrument = instrument
        self.post = instrument.post
        self.at = instrument.formulas[0][1].at
        self.parts: list[Part] = []
        """The joints and contacts that the signs need, and that the post does not have yet."""
        self._taken = {self.post.own(name) for name in (*task.circuit.loads, *task.station.post_of)}
        self._taken |= {line.rpartition(".")[2] for line in task.circuit.lines}
        self._spelling = Spelling((*task.circuit.loads, *task.station.post_of))
        self._stock = {control: list(names) for control, names in instrument.stock.items()}
        self._net = joined(wire.ends for wire in wires if wire.control is None)
        self._contacts = changeovers(wires)
        """The contacts that stand at no coil's end, once `_take` has had its pick."""
        self._names: dict[str, list[str]] = defaultdict(list)
        """The names in each net, joints first."""
        self._ends: dict[str, list[str]] = defaultdict(list)
        """The ends of coils in each net."""
        for node in instrument.nodes:
            if is_end_of_load(node):
                self._ends[self._net[node]].append(node)
            else:
                self._names[self._net[node]].append(place_name(node))
        joints = {part.name for part in self.post.parts if isinstance(part, Joint)}
        for names in self._names.values():
            names.sort(key=lambda name: name not in joints)
        terminals = (node for contact in self._contacts for node in (contact.stem, contact.rest, contact.pressed))
        self._mentions = Counter(self._net[node] for node in terminals if node)
        """How many terminals of contacts lie in each net."""
        self._spelt: set[str] = set()
        """The nets that are written out in an arm, and so need no sign of their own."""

    def wired(self) -> Post:
        """Returns the post with its signs, and with the joints and contacts that those need."""
        coils = dict.fromkeys(node[:-1] for node in self.instrument.nodes if is_end_of_load(node))
        on_coil = {end: self._take(end) for coil in coils for end in (f"{coil}<", f"{coil}>")}
        signs = [self._sign_of_coil(coil, on_coil[f"{coil}<"], on_coil[f"{coil}>"]) for coil in coils]
        for contact in self._contacts:
            signs.append(Sign(self._anchor(contact.stem), None, self._fraction(contact), at=self.at))
        for net, names in self._names.items():
            if len(names) > 1 and net not in self._spelt:
                signs.append(Sign(tuple(names), at=self.at))
        k = f"{self.post.name}.k"
        if k in self.instrument.nodes and not any(k in sign.names for sign in signs):
            signs.append(Sign((k,), at=self.at))  # If no sign named it, it would be earthed.
        return replace(self.post, parts=self.post.parts + tuple(self.parts), signs=tuple(signs))

    def _sign_of_coil(self, coil: str, left: Changeover | None, right: Changeover | None) -> Sign:
        """Returns the sign of a coil. At an end without a contact stands the name of what it is wired to."""
        before = () if left else self._anchor(f"{coil}<")
        after = () if right else self._anchor(f"{coil}>")
        left_fraction = self._fraction(left) if left else None
        right_fraction = self._fraction(right) if right else None
        return Sign((*before, coil, *after), left_fraction, right_fraction, at=self.at)

    def _take(self, end: str) -> Changeover | None:
        """Takes out the contact that can stand as a fraction at a coil's end, because that end touches nothing else."""
        net = self._net[end]
        if self._names[net] or len(self._ends[net]) > 1 or self._mentions[net] != 1:
            return None
        for contact in self._contacts:
            for option in _ways_round(contact):
                if self._net[option.stem] == net:
                    self._contacts.remove(contact)
                    return option
        return None

    def _anchor(self, node: str) -> Chain:
        """Returns a name for the net that a node lies in. A joint is made if it has none."""
        net = self._net[node]
        if not self._names[net]:
            self._names[net].append(self._fresh(f"b{n or ''}" for n in count()))
            self.parts.append(Joint(self._names[net][0], at=self.at))
        return (self._names[net][0],)

    def _arm(self, node: str) -> Chain:
        """Returns the arm that leads to a node. A net that nothing else touches is written out, as in `{L2 L3}`."""
        if not node:
            return ()
        net = self._net[node]
        if len(self._names[net]) > 1 and not self._ends[net] and self._mentions[net] == 1:
            self._spelt.add(net)
            return tuple(sorted(self._names[net]))
        return self._anchor(node)

    def _fraction(self, contact: Changeover) -> Fraction:
        """Returns a contact as a fraction. It is a declared one while any is left, or else a new one."""
        when = self.instrument.controls[contact.control]
        if stock := self._stock.get(contact.control):
            name = stock.pop(0)
        else:
            keys = {part.name for part in self.post.parts if isinstance(part, Key)}
            if isinstance(when, Is) and when.part in keys:
                name = self._fresh(chain(["u", "t"], (f"t{n}" for n in count(1))))
            else:
                name = self._fresh(f"o{n}" for n in count(1))
            self.parts.append(Contact(name, when, at=self.at))
        return Fraction(name, self._arm(contact.rest), self._arm(contact.pressed))

    def _fresh(self, names: Iterator[str]) -> str:
        """Takes the first of the names that is still free, and returns it in full."""
        name = next(name for name in names if name not in map(canonical, self._taken))
        self._taken.add(name)
        return f"{self.post.name}.{self._spelling(name)}"


def _ways_round(contact: Changeover) -> list[Changeover]:
    """Returns the contact, and if it has only one arm, also the same with stem and arm exchanged."""
    control, stem, rest, pressed = contact
    if rest and pressed:
        return [contact]
    return [contact, Changeover(control, rest, stem, "") if rest else Changeover(control, pressed, "", stem)]
