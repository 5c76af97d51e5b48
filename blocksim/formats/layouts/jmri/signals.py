"""Works the signals. The heads and masts at one place are one signal, which is clear while any shows more than stop."""

from xml.etree.ElementTree import Element

from blocksim.formats.layouts.conditions import ALWAYS, NEVER, either, every, negated
from blocksim.formats.layouts.jmri.automation import JmriAutomation
from blocksim.formats.layouts.jmri.head_logic import HeadLogic
from blocksim.formats.layouts.jmri.inputs import AspectRule, LogicInputs
from blocksim.formats.layouts.jmri.mast_logic import MastLogic
from blocksim.formats.layouts.jmri.tables import HEAD, MAST, JmriObject
from blocksim.formats.layouts.plan import PlanSignal, SignalWorking
from blocksim.station.conditions import Condition, Is
from blocksim.station.gear import AtSight

_NO_LOGIC = "no signal logic works {}: these signals can be cleared at will"


class JmriSignals:
    """The step that gives each signal of the plan the aspects that JMRI's logic gives it."""

    def __init__(self, root: Element, inputs: LogicInputs, automation: JmriAutomation) -> None:
        self.inputs = inputs
        self.railway = inputs.railway
        self.tables = inputs.tables
        self.remarks = inputs.remarks
        self._heads = HeadLogic(root, inputs, automation)
        self._masts = MastLogic(root, inputs)
        self._automation = automation
        self.at_sight: list[AtSight] = []
        """The aspects at which a train must be able to stop short of another."""

    def work(self) -> bool:
        """Gives each signal its working, and returns whether any has logic."""
        posts = {signal: self._stopping(signal, units) for signal, units in self.railway.posts.items()}
        is_worked = any(self._has_logic(unit) for units in posts.values() for unit in units)
        for signal, units in posts.items():
            if not units:
                del self.railway.plan.signals[signal.port]
            elif any(self._has_logic(unit) or self._masts.hold(unit) for unit in units):
                self._show(signal, [rule for unit in units for rule in self._held(unit, signal)])
            elif is_worked:
                self.remarks.add(signal.at, "warning", "no-logic", _NO_LOGIC, units[0].name)
        self._report_unplaced()
        return is_worked

    def _stopping(self, signal: PlanSignal, units: list[JmriObject]) -> list[JmriObject]:
        """Returns those of a signal's heads and masts that can stop a train, without the heads that are in a mast."""
        parts = {head for unit in units for head in self.tables.heads(unit)}
        whole = [unit for unit in units if unit not in parts]
        for unit in filter(self.tables.is_distant, whole):
            message = "signals that have no stop aspect stop no train, and are left out with their logic: {}"
            self.remarks.add(signal.at, "warning", "left-out", message, unit.name)
        return [unit for unit in whole if not self.tables.is_distant(unit)]

    def _has_logic(self, unit: JmriObject) -> bool:
        return unit in self._masts.pairs or any(head in self._heads.rules for head in (unit, *self.tables.heads(unit)))

    def _held(self, unit: JmriObject, signal: PlanSignal) -> list[AspectRule]:
        """Returns the rules of a head or mast, each of which also needs that it is not held for another mast."""
        hold = self._masts.hold(unit)
        free = Is(hold, "normal") if hold else ALWAYS
        return [
            rule._replace(proceed=every([free, rule.proceed]), call_on=every([free, rule.call_on]))
            for rule in self._rules(unit, signal)
        ]

    def _rules(self, unit: JmriObject, signal: PlanSignal) -> list[AspectRule]:
        """Returns every way in which a head or mast can be cleared: by its logic, its heads, or something unread."""
        if not self._has_logic(unit):
            self.remarks.add(signal.at, "warning", "no-logic", _NO_LOGIC, unit.name)
            return [AspectRule(self.inputs.by_hand(unit))]
        rules = [AspectRule(self._heads.proceed(unit))] if unit.kind == HEAD else self._masts.rules(unit)
        for head in self.tables.heads(unit):
            if self.tables.is_distant(head):
                continue
            if unit not in self._masts.pairs or self._has_logic(head) or self._automation.setter(head) is not None:
                rules += self._rules(head, signal)
        if (setter := self._automation.setter(unit)) is not None:
            message = "something that is not read can clear {} against its logic; a free lever stands for that"
            self.remarks.add(setter, "warning", "overridden", message, unit.name)
            rules.append(AspectRule(self.inputs.by_hand(unit)))
        return rules

    def _show(self, signal: PlanSignal, rules: list[AspectRule]) -> None:
        proceed = either(rule.proceed for rule in rules)
        call_on = either(_calling(rule, rules) for rule in rules if rule.call_on != NEVER)
        if proceed == ALWAYS:
            message = "the logic of {} watches nothing that could put it to stop"
            self.remarks.add(signal.at, "warning", "always-clear", message, signal.name)
            proceed = self.inputs.always()
        if not rules:
            signal.working = SignalWorking(fixed=True)
            return
        aspects = [("proceed", proceed)]
        if call_on != NEVER:
            aspects.append(("callon", call_on))
            self.at_sight.append(AtSight("callon", (signal.name,)))
        signal.working = SignalWorking(aspects=tuple(aspects))

    def _report_unplaced(self) -> None:
        sources = {unit: found[0] for logic in (self._masts.pairs, self._heads.rules) for unit, found in logic.items()}
        for kind in (MAST, HEAD):
            sources |= {JmriObject(kind, name): entry for name, entry in self.tables.entries[kind].items()}
        known = {unit for units in self.railway.posts.values() for unit in units}
        known |= {unit for unit in self.railway.bumpers if unit not in self._masts.pairs}
        known |= {head for unit in sources for head in self.tables.heads(unit)}
        for unit, source in sources.items():
            if unit not in known:
                message = "signals that are attached to no track are left out, with their logic: {}"
                self.remarks.add(source, "warning", "left-out", message, unit.name or "one with no name")


def _calling(rule: AspectRule, rules: list[AspectRule]) -> Condition:
    """Returns when a rule calls a train on. A signal shows one aspect, so no other rule may let it proceed then."""
    rivals = (other for other in rules if other is not rule and not other.excludes(rule))
    return every([rule.call_on, *(negated(other.proceed) for other in rivals)])
