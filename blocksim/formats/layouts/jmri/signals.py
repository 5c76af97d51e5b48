"""The heads and masts at one place are one signal, which is clear while any of them shows more than stop."""

from xml.etree.ElementTree import Element

from blocksim.formats.layouts.jmri.automation import Automation
from blocksim.formats.layouts.jmri.conditions import Inputs, Offer, Term, all_of, any_of, negated
from blocksim.formats.layouts.jmri.head_logic import HeadLogic
from blocksim.formats.layouts.jmri.mast_logic import MastLogic
from blocksim.formats.layouts.jmri.tables import HEAD, MAST, Unit
from blocksim.formats.layouts.plan import Signal

_NO_LOGIC = "no signal logic works {}: these signals can be cleared at will"


class Signals:
    """`lines` are the statements of the aspects."""

    def __init__(self, root: Element, inputs: Inputs, automation: Automation) -> None:
        self.inputs, self.railway, self.tables, self.remarks = inputs, inputs.railway, inputs.tables, inputs.remarks
        self._heads, self._masts = HeadLogic(root, inputs, automation), MastLogic(root, inputs)
        self._automation = automation
        self.lines: list[str] = []

    def work(self) -> bool:
        """Gives each signal its working, and returns whether any has logic."""
        posts = {signal: self._stopping(signal, units) for signal, units in self.railway.posts.items()}
        is_worked = any(self._has_logic(unit) for units in posts.values() for unit in units)
        for signal, units in posts.items():
            if not units:
                del self.railway.plan.signals[signal.port]
            elif any(self._has_logic(unit) or self._masts.hold(unit) for unit in units):
                self._show(signal, [offer for unit in units for offer in self._held(unit, signal)])
            elif is_worked:
                self.remarks.add(signal.at, "warning", "no-logic", _NO_LOGIC, units[0].name)
        self._report_unplaced()
        return is_worked

    def _stopping(self, signal: Signal, units: list[Unit]) -> list[Unit]:
        """Those that can stop a train, without the heads that are part of a mast."""
        parts = {head for unit in units for head in self.tables.heads(unit)}
        for unit in (unit for unit in units if unit not in parts and self.tables.is_distant(unit)):
            message = "signals that have no stop aspect stop no train, and are left out with their logic: {}"
            self.remarks.add(signal.at, "warning", "left-out", message, unit.name)
        return [unit for unit in units if unit not in parts and not self.tables.is_distant(unit)]

    def _has_logic(self, unit: Unit) -> bool:
        return unit in self._masts.pairs or any(head in self._heads.rules for head in (unit, *self.tables.heads(unit)))

    def _held(self, unit: Unit, signal: Signal) -> list[Offer]:
        free = f"{hold} normal" if (hold := self._masts.hold(unit)) else True
        return [
            offer._replace(proceed=all_of([free, offer.proceed]), call_on=all_of([free, offer.call_on]))
            for offer in self._offers(unit, signal)
        ]

    def _offers(self, unit: Unit, signal: Signal) -> list[Offer]:
        if not self._has_logic(unit):
            self.remarks.add(signal.at, "warning", "no-logic", _NO_LOGIC, unit.name)
            return [Offer(self.inputs.by_hand(unit))]
        offers = [Offer(self._heads.proceed(unit))] if unit.kind == HEAD else self._masts.offers(unit)
        for head in (head for head in self.tables.heads(unit) if not self.tables.is_distant(head)):
            if unit not in self._masts.pairs or self._has_logic(head) or self._automation.setter(head) is not None:
                offers += self._offers(head, signal)
        if (setter := self._automation.setter(unit)) is not None:
            message = "something that is not read can clear {} against its logic; a free lever stands for that"
            self.remarks.add(setter, "warning", "overridden", message, unit.name)
            offers.append(Offer(self.inputs.by_hand(unit)))
        return offers

    def _show(self, signal: Signal, offers: list[Offer]) -> None:
        proceed = any_of(offer.proceed for offer in offers)
        call_on = any_of(_calling(offer, offers) for offer in offers if offer.call_on)
        if proceed is True:
            message = "the logic of {} watches nothing that could put it to stop"
            self.remarks.add(signal.at, "warning", "always-clear", message, signal.name)
            # The language has no condition that just holds.
            port = self.railway.plan.joins[signal.port] if signal.port.piece.kind == "end" else signal.port
            proceed = f"{port.piece.name} empty or {port.piece.name} occupied"
        aspects = [f"{name} when {term}" for name, term in (("proceed", proceed), ("callon", call_on)) if term]
        signal.working = "shows " + ",\n    ".join(aspects)
        if call_on:
            self.lines.append(f"aspect callon of {signal.name} at sight")

    def _report_unplaced(self) -> None:
        sources = {unit: found[0] for logic in (self._masts.pairs, self._heads.rules) for unit, found in logic.items()}
        sources |= {Unit(kind, name): e for kind in (MAST, HEAD) for name, e in self.tables.entries[kind].items()}
        known = {unit for units in self.railway.posts.values() for unit in units}
        known |= {unit for unit in self.railway.bumpers if unit not in self._masts.pairs}
        known |= {head for unit in sources for head in self.tables.heads(unit)}
        for unit, source in sources.items():
            if unit not in known:
                message = "signals that are attached to no track are left out, with their logic: {}"
                self.remarks.add(source, "warning", "left-out", message, unit.name or "one with no name")


def _calling(offer: Offer, offers: list[Offer]) -> Term:
    """A signal shows one aspect at a time, and to proceed is the one that asks more of the layout."""
    rivals = (other for other in offers if other is not offer and not other.excludes(offer))
    return all_of([offer.call_on, *(negated(other.proceed) for other in rivals)])
