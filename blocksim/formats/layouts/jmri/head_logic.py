"""Reads Simple Signal Logic, which works heads. It follows JMRI's BlockBossLogic as far as it tells red apart."""

from collections import defaultdict
from xml.etree.ElementTree import Element

from blocksim.formats.layouts.conditions import ALWAYS, either, every
from blocksim.formats.layouts.jmri.automation import JmriAutomation
from blocksim.formats.layouts.jmri.inputs import LogicInputs
from blocksim.formats.layouts.jmri.railway import TurnoutPosition
from blocksim.formats.layouts.jmri.tables import HEAD, JmriObject, flag, value
from blocksim.language.writer import FULL
from blocksim.station.conditions import Condition

MAX_DISTANTS = 3
MAX_HOME = 2000
"""A distant head repeats the condition of its home only if that has at most so many characters."""

_PLAIN, _MAIN, _DIVERGING, _FACING = "1234"
_SENSORS = 5


class HeadLogic:
    """The rules of Simple Signal Logic in a file, by the head that each works."""

    def __init__(self, root: Element, inputs: LogicInputs, automation: JmriAutomation) -> None:
        self.inputs = inputs
        self.tables = inputs.tables
        self.remarks = inputs.remarks
        self._automation = automation
        self.rules: dict[JmriObject, list[Element]] = defaultdict(list)
        self._known: dict[tuple[JmriObject, int], Condition] = {}
        for path in ("signalelements/signalelement", "signalelements/block", "blocks/block[@signal]"):
            for rule in root.iterfind(path):
                self.rules[self.tables.unit(HEAD, rule, "signal")].append(rule)

    def proceed(self, head: JmriObject, depth: int = 0) -> Condition:
        """Returns when a head that has logic shows more than red. Of two rules, either may have the last word."""
        if (head, depth) not in self._known:
            self._known[head, depth] = either([self._rule(head, rule, depth) for rule in self.rules[head]])
        return self._known[head, depth]

    def _rule(self, head: JmriObject, rule: Element, depth: int) -> Condition:
        mode = value(rule, "mode")
        turnout = self.tables.named("turnout", rule, "watchedturnout")
        if mode not in (_PLAIN, _MAIN, _DIVERGING, _FACING):
            message = "the logic of {} has an unknown mode, so a free lever stands for it"
            self.remarks.add(rule, "warning", "unclear", message, head.name)
            return self.inputs.by_hand(head)
        if flag(rule, "restrictingspeed1") or flag(rule, "restrictingspeed2"):
            self.remarks.add(rule, "note", "unclear", "flashing red counts as clear at {}", head.name)
        sensors = self._sensors(rule)
        if mode == _FACING and turnout:
            return either(
                [self._branch(rule, TurnoutPosition(turnout, thrown), sensors, depth) for thrown in (False, True)]
            )
        terms = []
        if mode in (_MAIN, _DIVERGING):
            terms.append(self.inputs.lies(TurnoutPosition(turnout, mode == _DIVERGING), rule))
        terms += self.inputs.inactive(sensors, rule)
        if mode != _FACING:
            terms.append(self._home(rule, 1, depth))
        return every(terms)

    def _sensors(self, rule: Element) -> list[str]:
        """Returns a rule's sensors. There are five places, and each newer way to write them overwrites the older."""
        names = [value(rule, "watchedsensor")]
        older = [value(sensor, "systemName") for sensor in rule.iterfind("sensor")]
        for written in (older, [(sensor.text or "").strip() for sensor in rule.iterfind("sensorname")]):
            names[: len(written)] = written
        return [self.tables.name("sensor", name) for name in names[:_SENSORS]]

    def _branch(self, rule: Element, lie: TurnoutPosition, sensors: list[str], depth: int) -> Condition:
        """Returns when a head before a facing turnout clears for one of its two branches."""
        number = 2 if lie.thrown else 1
        own = (self.tables.named("sensor", rule, f"watchedsensor{number}{alt}") for alt in ("", "alt"))
        clear = self.inputs.inactive([*sensors, *own], rule)
        return every([self.inputs.lies(lie, rule), *clear, self._home(rule, number, depth)])

    def _home(self, rule: Element, number: int, depth: int) -> Condition:
        """Returns what a rule asks of the next head. Only one that is marked as distant repeats that head's red."""
        homes = [self.tables.unit(HEAD, rule, f"watchedsignal{number}{alt}") for alt in ("", "alt")]
        homes = [home for home in homes if home.name]
        if not flag(rule, "distantsignal") or not homes:
            return ALWAYS
        if depth < MAX_DISTANTS and all(home in self.rules and self._automation.setter(home) is None for home in homes):
            term = either([self.proceed(home, depth + 1) for home in homes])
            if len(FULL.condition(term)) <= MAX_HOME:
                return term
        message = "distant heads repeat a head whose logic is not followed, and are taken to clear without it: {}"
        self.remarks.add(rule, "warning", "left-out", message, self.tables.named(HEAD, rule, "signal"))
        return ALWAYS
