"""Simple Signal Logic, which works heads. It follows JMRI's BlockBossLogic as far as that tells red from the rest."""

from collections import defaultdict
from xml.etree.ElementTree import Element

from blocksim.formats.layouts.jmri.automation import Automation
from blocksim.formats.layouts.jmri.conditions import Inputs, Term, all_of, any_of
from blocksim.formats.layouts.jmri.railway import Lie
from blocksim.formats.layouts.jmri.tables import HEAD, Unit, flag, value

MAX_DISTANTS = 3
MAX_HOME = 2000
"""Characters of a condition that a distant head may repeat."""

_PLAIN, _MAIN, _DIVERGING, _FACING = "1234"
_SENSORS = 5


class HeadLogic:
    def __init__(self, root: Element, inputs: Inputs, automation: Automation) -> None:
        self.inputs, self.tables, self.remarks, self._automation = inputs, inputs.tables, inputs.remarks, automation
        self.rules: dict[Unit, list[Element]] = defaultdict(list)
        self._known: dict[tuple[Unit, int], Term] = {}
        for path in ("signalelements/signalelement", "signalelements/block", "blocks/block[@signal]"):
            for rule in root.iterfind(path):
                self.rules[self.tables.unit(HEAD, rule, "signal")].append(rule)

    def proceed(self, head: Unit, depth: int = 0) -> Term:
        """For a head that has logic. If it has that twice, either may have had the last word."""
        if (head, depth) not in self._known:
            self._known[head, depth] = any_of([self._rule(head, rule, depth) for rule in self.rules[head]])
        return self._known[head, depth]

    def _rule(self, head: Unit, rule: Element, depth: int) -> Term:
        mode, turnout = value(rule, "mode"), self.tables.named("turnout", rule, "watchedturnout")
        if mode not in (_PLAIN, _MAIN, _DIVERGING, _FACING):
            message = "the logic of {} has an unknown mode, so a free lever stands for it"
            self.remarks.add(rule, "warning", "unclear", message, head.name)
            return self.inputs.by_hand(head)
        if flag(rule, "restrictingspeed1") or flag(rule, "restrictingspeed2"):
            self.remarks.add(rule, "note", "unclear", "flashing red counts as clear at {}", head.name)
        sensors = self._sensors(rule)
        if mode == _FACING and turnout:
            return any_of([self._branch(rule, Lie(turnout, thrown), sensors, depth) for thrown in (False, True)])
        lies = mode in (_PLAIN, _FACING) or self.inputs.lies(Lie(turnout, mode == _DIVERGING), rule)
        return all_of([lies, *self.inputs.inactive(sensors, rule), mode == _FACING or self._home(rule, 1, depth)])

    def _sensors(self, rule: Element) -> list[str]:
        """There are five places, and each newer way to write them overwrites the older."""
        names = [value(rule, "watchedsensor")]
        older = [value(sensor, "systemName") for sensor in rule.iterfind("sensor")]
        for written in (older, [(sensor.text or "").strip() for sensor in rule.iterfind("sensorname")]):
            names[: len(written)] = written
        return [self.tables.name("sensor", name) for name in names[:_SENSORS]]

    def _branch(self, rule: Element, lie: Lie, sensors: list[str], depth: int) -> Term:
        number = 1 + lie.thrown
        own = (self.tables.named("sensor", rule, f"watchedsensor{number}{alt}") for alt in ("", "alt"))
        clear = self.inputs.inactive([*sensors, *own], rule)
        return all_of([self.inputs.lies(lie, rule), *clear, self._home(rule, number, depth)])

    def _home(self, rule: Element, number: int, depth: int) -> Term:
        """A head that is marked as distant repeats the next one, even its red."""
        homes = [self.tables.unit(HEAD, rule, f"watchedsignal{number}{alt}") for alt in ("", "alt")]
        homes = [home for home in homes if home.name]
        if not flag(rule, "distantsignal") or not homes:
            return True
        if depth < MAX_DISTANTS and all(home in self.rules and self._automation.setter(home) is None for home in homes):
            term = any_of([self.proceed(home, depth + 1) for home in homes])
            if len(str(term)) <= MAX_HOME:
                return term
        message = "distant heads repeat a head whose logic is not followed, and are taken to clear without it: {}"
        self.remarks.add(rule, "warning", "left-out", message, self.tables.named(HEAD, rule, "signal"))
        return True
