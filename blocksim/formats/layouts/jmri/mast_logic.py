"""Signal Mast Logic. It follows JMRI's DefaultSignalMastLogic as far as that tells stop from the rest."""

from collections import defaultdict
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from blocksim.formats.layouts.jmri.conditions import Inputs, Offer, Term, all_of, negated
from blocksim.formats.layouts.jmri.mast_ways import MastWays, Way
from blocksim.formats.layouts.jmri.railway import Lie
from blocksim.formats.layouts.jmri.tables import MAST, Unit, flag, is_stop, value

_LEFT_OUT = {
    "lockTurnouts": "Lock Turnouts bars only cabs and push buttons, not JMRI itself, and is left out for {}",
    "allowAutoMaticSignalMastGeneration": (
        "the conflicting masts that JMRI finds as it runs are not in the file, and are left out for {}"
    ),
}


class MastLogic:
    """`pairs` has for each mast the destinations that are enabled."""

    def __init__(self, root: Element, inputs: Inputs) -> None:
        self.inputs, self.tables, self.remarks = inputs, inputs.tables, inputs.remarks
        self._ways = MastWays(inputs.railway)
        self.pairs: dict[Unit, list[Element]] = defaultdict(list)
        for logic in root.iterfind("signalmastlogics/signalmastlogic"):
            for pair in (pair for pair in logic.iterfind("destinationMast") if flag(pair, "enabled", True)):
                self.pairs[self.tables.unit(MAST, logic, "sourceSignalMast", "source")].append(pair)
        entries = (e for mast in self._ways.places for p in self.pairs.get(mast, ()) for e in p.iterfind("masts/mast"))
        awaited = {self.tables.unit(MAST, entry, "mastName") for entry in entries if is_stop(value(entry, "mastState"))}
        self._awaited = {mast for mast in awaited if mast in self._ways.places and not self.tables.is_distant(mast)}

    def hold(self, mast: Unit) -> str:
        """Masts may wait for each other, which no signal can do in the language. So a lever keeps each at stop."""
        title = f"JMRI: {mast.name} stays at stop, for another mast to clear"
        return self.inputs.lever("hold", mast.name, title) if mast in self._awaited else ""

    def offers(self, mast: Unit) -> list[Offer]:
        return [offer for pair in self.pairs.get(mast, ()) for offer in self._pair(mast, pair)]

    def _pair(self, mast: Unit, pair: Element) -> list[Offer]:
        goal = self.tables.unit(MAST, pair, "destinationSignalMast", "destination")
        label = f"{mast.name} to {goal.name}"
        for message in (message for key, message in _LEFT_OUT.items() if flag(pair, key)):
            self.remarks.add(pair, "warning", "left-out", message, label)
        turnouts, blocks = (flag(pair, f"useLayoutEditor{part}", True) for part in ("Turnouts", "Blocks"))
        if not (flag(pair, "useLayoutEditor") and (turnouts or blocks)):
            return [self._offer(pair, Way([], []))]
        if not (ways := self._ways.between(mast, goal)):
            message = "the track has no way, or too many, for {}; a free lever stands for its turnouts and blocks"
            self.remarks.add(pair, "error", "impossible-route", message, label)
            return [self._offer(pair, Way([], []), self.inputs.lever("way", label, f"the way from {label} is clear"))]
        if len(ways) > 1:
            message = "there is more than one way for {}; JMRI picks one, and here any of them clears the mast"
            self.remarks.add(pair, "warning", "ambiguous-route", message, label)
        return [self._offer(pair, Way(way.lies * turnouts, way.blocks * blocks)) for way in ways]

    def _listed(self, pair: Element, kind: str, tag: str) -> Iterator[tuple[str, str]]:
        """Names and states. JMRI drops what its tables lack; a file with no such table may have it in another file."""
        known = self.tables.entries[kind]
        for entry in pair.iterfind(f"{tag}s/{tag}"):
            name = self.tables.named(kind, entry, f"{tag}Name")
            if name in known or (name and not known):
                yield name, value(entry, f"{tag}State")
            else:
                message = f"Signal Mast Logic lists {tag}s that the file does not have, and JMRI ignores them: {{}}"
                self.remarks.add(entry, "error", "unknown-name", message, name or "one with no name")

    def _offer(self, pair: Element, way: Way, further: Term = True) -> Offer:
        """What the user has listed for a turnout or block goes before what the track says."""
        lies = {lie.turnout: lie for lie in way.lies}
        lies |= {name: Lie(name, state == "thrown") for name, state in self._listed(pair, "turnout", "turnout")}
        positions = [self.inputs.position(lie, pair) for lie in lies.values()]
        blocks = dict.fromkeys(way.blocks, "unoccupied") | dict(self._listed(pair, "block", "block"))
        sensors = dict(self._listed(pair, "sensor", "sensor"))
        active = [self.tables.sensor(block) for block, state in blocks.items() if state == "occupied"]
        active += [sensor for sensor, state in sensors.items() if state == "active"]
        terms = [*map(" ".join, positions), further, *(self.inputs.active(sensor, pair) for sensor in active)]
        terms += [self._shows(Unit(MAST, name), aspect, pair) for name, aspect in self._listed(pair, MAST, "mast")]
        empty = [block for block, state in blocks.items() if state == "unoccupied"]
        inactive = [sensor for sensor, state in sensors.items() if state != "active"]
        every, strict = (
            self.inputs.inactive([*map(self.tables.sensor, watched), *inactive], pair)
            for watched in (empty, [block for block in empty if not self._is_permissive(block, pair)])
        )
        is_taken = negated(all_of(term for term in every if term not in strict))
        return Offer(all_of([*terms, *every]), all_of([*terms, *strict, is_taken]), frozenset(positions))

    def _is_permissive(self, block: str, pair: Element) -> bool:
        if is_permissive := self.tables.of_block(block, "permissive") == "yes":
            message = "masts are taken to call a train on into these permissive blocks, and it to stop short there: {}"
            self.remarks.add(pair, "warning", "unclear", message, block)
        return is_permissive

    def _shows(self, mast: Unit, aspect: str, pair: Element) -> Term:
        if is_stop(aspect) and (hold := self.hold(mast)):
            return f"{hold} reversed"
        message = "the logic waits for aspects that are not followed; each is a free lever: {}"
        self.remarks.add(pair, "warning", "free-input", message, f"{aspect} at {mast.name}")
        return self.inputs.lever("shown", f"{mast.name} {aspect}", f"{mast.name} shows {aspect}")
