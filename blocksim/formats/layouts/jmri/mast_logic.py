"""Reads Signal Mast Logic. It follows JMRI's DefaultSignalMastLogic as far as that tells stop from the rest."""

from collections import defaultdict
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from blocksim.formats.imported_text import bare
from blocksim.formats.layouts.conditions import ALWAYS, every, negated
from blocksim.formats.layouts.jmri.inputs import AspectRule, LogicInputs
from blocksim.formats.layouts.jmri.mast_pairs import MastPairs, WatchedTrack
from blocksim.formats.layouts.jmri.railway import TurnoutPosition
from blocksim.formats.layouts.jmri.tables import MAST, JmriObject, flag, is_stop, value
from blocksim.station.conditions import Condition, Is

_LEFT_OUT = {
    "lockTurnouts": "Lock Turnouts bars only cabs and push buttons, not JMRI itself, and is left out for {}",
    "allowAutoMaticSignalMastGeneration": (
        "the conflicting masts that JMRI finds as it runs are not in the file, and are left out for {}"
    ),
}


class MastLogic:
    """The Signal Mast Logic of a file. It works each mast by pairs: that mast and one destination."""

    def __init__(self, root: Element, inputs: LogicInputs) -> None:
        self.inputs = inputs
        self.tables = inputs.tables
        self.remarks = inputs.remarks
        self._track = MastPairs(inputs.railway)
        self.pairs: dict[JmriObject, list[Element]] = defaultdict(list)
        """For each mast, its destinations that are enabled."""
        for logic in root.iterfind("signalmastlogics/signalmastlogic"):
            for pair in logic.iterfind("destinationMast"):
                if flag(pair, "enabled", True):
                    self.pairs[self.tables.unit(MAST, logic, "sourceSignalMast", "source")].append(pair)
        self._awaited = self._awaited_at_stop()

    def _awaited_at_stop(self) -> set[JmriObject]:
        """Returns the masts on the track that some other mast there needs to be at stop."""
        placed = self._track.places
        pairs = (pair for mast in placed for pair in self.pairs.get(mast, ()))
        entries = (
            entry for pair in pairs for entry in pair.iterfind("masts/mast") if is_stop(value(entry, "mastState"))
        )
        awaited = {self.tables.unit(MAST, entry, "mastName") for entry in entries}
        return {mast for mast in awaited if mast in placed and not self.tables.is_distant(mast)}

    def hold(self, mast: JmriObject) -> str:
        """Returns the lever that keeps a mast at stop for another to clear, or an empty string if none waits for it.

        Masts may wait for each other, which no signal can do in the language. That is why there is a lever.
        """
        title = f"JMRI: {mast.name} stays at stop, for another mast to clear"
        return self.inputs.lever("hold", mast.name, title) if mast in self._awaited else ""

    def rules(self, mast: JmriObject) -> list[AspectRule]:
        """Returns a rule for each way from a mast to one of its destinations."""
        return [rule for pair in self.pairs.get(mast, ()) for rule in self._rules_of_pair(mast, pair)]

    def _rules_of_pair(self, mast: JmriObject, pair: Element) -> list[AspectRule]:
        goal = self.tables.unit(MAST, pair, "destinationSignalMast", "destination")
        label = f"{mast.name} to {goal.name}"
        for key, message in _LEFT_OUT.items():
            if flag(pair, key):
                self.remarks.add(pair, "warning", "left-out", message, label)
        uses_turnouts = flag(pair, "useLayoutEditorTurnouts", True)
        uses_blocks = flag(pair, "useLayoutEditorBlocks", True)
        if not (flag(pair, "useLayoutEditor") and (uses_turnouts or uses_blocks)):
            return [self._rule(pair, WatchedTrack([], []))]
        ways = self._track.between(mast, goal)
        if ways == []:
            message = "the track has no way for {}; JMRI leaves such a pair inactive, so it clears nothing"
            self.remarks.add(pair, "warning", "impossible-route", message, label)
            return []
        if ways is None:
            message = "the track has too many ways for {}; a free lever stands for its turnouts and blocks"
            self.remarks.add(pair, "error", "impossible-route", message, label)
            lever = self.inputs.lever("way", label, f"the way from {label} is clear")
            return [self._rule(pair, WatchedTrack([], []), bare(lever))]
        if len(ways) > 1:
            message = "there is more than one way for {}; JMRI picks one, and here any of them clears the mast"
            self.remarks.add(pair, "warning", "ambiguous-route", message, label)
        used = (WatchedTrack(way.lies if uses_turnouts else [], way.blocks if uses_blocks else []) for way in ways)
        return [self._rule(pair, watched) for watched in used]

    def _listed(self, pair: Element, kind: str, tag: str) -> Iterator[tuple[str, str]]:
        """Yields the name and state of each entry that the user has listed for a pair.

        JMRI drops what its tables lack. But a file that has no such table may have it in another file.
        """
        known = self.tables.entries[kind]
        for entry in pair.iterfind(f"{tag}s/{tag}"):
            name = self.tables.named(kind, entry, f"{tag}Name")
            if name in known or (name and not known):
                yield name, value(entry, f"{tag}State")
            else:
                message = f"Signal Mast Logic lists {tag}s that the file does not have, and JMRI ignores them: {{}}"
                self.remarks.add(entry, "error", "unknown-name", message, name or "one with no name")

    def _rule(self, pair: Element, watched: WatchedTrack, further: Condition = ALWAYS) -> AspectRule:
        """Returns the rule for one way of a pair. What the user has listed goes before what the track says."""
        lies = {lie.turnout: lie for lie in watched.lies}
        for name, state in self._listed(pair, "turnout", "turnout"):
            lies[name] = TurnoutPosition(name, state == "thrown")
        positions = [self.inputs.position(lie, pair) for lie in lies.values()]
        blocks = dict.fromkeys(watched.blocks, "unoccupied") | dict(self._listed(pair, "block", "block"))
        sensors = dict(self._listed(pair, "sensor", "sensor"))
        active = [self.tables.sensor(block) for block, state in blocks.items() if state == "occupied"]
        active += [sensor for sensor, state in sensors.items() if state == "active"]
        terms = [*positions, further, *(self.inputs.active(sensor, pair) for sensor in active)]
        terms += [
            self._shows(JmriObject(MAST, name), aspect, pair) for name, aspect in self._listed(pair, MAST, "mast")
        ]

        empty = [block for block, state in blocks.items() if state == "unoccupied"]
        strictly_empty = [block for block in empty if not self._is_permissive(block, pair)]
        inactive = [sensor for sensor, state in sensors.items() if state != "active"]
        all_clear = self.inputs.inactive([*map(self.tables.sensor, empty), *inactive], pair)
        strictly_clear = self.inputs.inactive([*map(self.tables.sensor, strictly_empty), *inactive], pair)
        permissive_is_taken = negated(every(term for term in all_clear if term not in strictly_clear))
        proceed = every([*terms, *all_clear])
        call_on = every([*terms, *strictly_clear, permissive_is_taken])
        return AspectRule(proceed, call_on, frozenset(positions))

    def _is_permissive(self, block: str, pair: Element) -> bool:
        """Tells whether a train may be called on into a block that is occupied, and warns of how that is read."""
        if is_permissive := self.tables.of_block(block, "permissive") == "yes":
            message = "masts are taken to call a train on into these permissive blocks, and it to stop short there: {}"
            self.remarks.add(pair, "warning", "unclear", message, block)
        return is_permissive

    def _shows(self, mast: JmriObject, aspect: str, pair: Element) -> Condition:
        """Returns the condition that another mast shows an aspect. Only stop is followed."""
        if is_stop(aspect) and (hold := self.hold(mast)):
            return Is(hold, "reversed")
        message = "the logic waits for aspects that are not followed; each is a free lever: {}"
        self.remarks.add(pair, "warning", "free-input", message, f"{aspect} at {mast.name}")
        return bare(self.inputs.lever("shown", f"{mast.name} {aspect}", f"{mast.name} shows {aspect}"))
