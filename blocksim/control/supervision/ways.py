"""Ways that are asked for by entrance and exit. They are set, and put back, by steps that an operator could take.

A way is first rehearsed, with points that arrive at once. So one that the locking refuses moves nothing.
"""

from collections import defaultdict
from functools import partial

from blocksim.base.messages import gettext, pgettext
from blocksim.control.program import Attempt, Move, Output, Timer
from blocksim.control.supervision.draft import NOTHING, Draft, milliseconds
from blocksim.control.supervision.drives import PATIENCE, UNSURE
from blocksim.control.supervision.signals import is_pulled
from blocksim.control.supervision.way_plans import WayPlan, plan_ways
from blocksim.machine.explain import Refused, holds_on
from blocksim.machine.logic import FALSE, TRUE, State
from blocksim.station.conditions import Is
from blocksim.station.gear import FacingLock
from blocksim.station.pulls import lever_of, pulls
from blocksim.station.steps import Step
from blocksim.station.track import Points, Route, Signal


def add_ways(draft: Draft) -> None:
    """Adds the lines `way` and `cancel`. The drives and signals must be there."""
    plans: dict[str, list[WayPlan]] = defaultdict(list)
    for plan in plan_ways(draft.station):
        plans[plan.signal.name].append(plan)
    signals = [
        signal for signal in draft.station.every(Signal) if plans[signal.name] or signal.name in draft.putting_back
    ]
    entrances = [_Entrance(draft, signal, plans[signal.name]) for signal in signals]
    any_setting = draft.logic.any(entrance.setting for entrance in entrances)
    for entrance in entrances:
        entrance.add(any_setting)


class _Entrance:
    """The ways from one signal. One at a time is chosen: it is being set, then stands, and is then put back."""

    def __init__(self, draft: Draft, signal: Signal, plans: list[WayPlan]) -> None:
        self._draft, self._logic, self._signal = draft, draft.logic, signal
        name = signal.name
        self._chosen = [(plan, draft.flag(name, f"has way {number}")) for number, plan in enumerate(plans, start=1)]
        self.setting = draft.flag(name, "has a way being set")
        self._throwing = draft.flag(name, "has points being thrown")
        """It ends once all have been right. So two ways that want the same points cannot throw them to and fro."""
        self._standing = draft.flag(name, "has a way that stands")
        self._clearing_up = draft.flag(name, "has a way being put back")
        self._cancelled = draft.flag(name, "has been cancelled")
        self._given_up = draft.flag(name, "has a way that was given up")
        self._falling = (draft.putting_back[name],) if name in draft.putting_back else ()
        self._shows = draft.shows_clear[name]

    def add(self, any_setting: int) -> None:
        draft, name = self._draft, self._signal.name
        ending = (-self.setting, -self._standing, self._clearing_up, *self._falling)
        draft.command(f"cancel {name}", "way", (Move(makes=(*ending, self._cancelled, -self._given_up)),))
        self._clear_up(any_setting)
        if not self._chosen:
            return
        for plan, chosen in self._chosen:
            self._set(plan, chosen)
        self._add_commands()
        draft.reflex(self._standing, self._is_used(), draft.settled, makes=ending)
        draft.forgotten += [-self.setting]
        giving_up = Move(self.setting, makes=(*ending, self._given_up))
        title = pgettext("timer", "the way from {signal} is given up", signal=name)
        draft.program.timers.append(Timer(title, giving_up, milliseconds(2 * PATIENCE)))
        words = (("given up", self._given_up), ("off", TRUE))
        draft.program.outputs.append(Output("alarm", f"way {name}", words, at_start="off"))

    # Setting

    def _set(self, plan: WayPlan, chosen: int) -> None:
        """Adds the reflexes that throw the points, wait for them, and then pull the other levers in their order."""
        draft, logic = self._draft, self._logic
        for position, freeing in plan.freeing:
            draft.work_towards(freeing, chosen, self.setting, self._throwing, -draft.machine.stands(position))
        for position in plan.points:
            draft.work_towards(position, chosen, self.setting, self._throwing)
        if plan.points:
            draft.reflex(chosen, self._throwing, *map(draft.machine.stands, plan.points), makes=(-self._throwing,))
        done = [*map(draft.machine.stands, plan.points), *(draft.in_position[name] for name in self._points_of(plan))]
        for position in plan.pulls:
            draft.work_towards(position, chosen, self.setting, logic.sealed(logic.all(done)))
            done.append(draft.machine.stands(position))
        draft.reflex(chosen, self.setting, self._shows, *done, makes=(-self.setting, self._standing))

    def _points_of(self, plan: WayPlan) -> list[str]:
        levers = {position.part for position in plan.points}
        return [points.name for points in self._draft.station.every(Points) if lever_of(points) in levers]

    def _add_commands(self) -> None:
        """Adds a line for each name of each exit. Where ways share a name, those that it tells best come first."""
        draft, logic, name = self._draft, self._logic, self._signal.name
        tidying = (
            Move(-self._shows, makes=(-self.setting, -self._standing, self._clearing_up, *self._falling)),
            NOTHING,
        )
        attempts = []
        for plan, chosen in self._chosen:
            choosing = [flag if flag == chosen else -flag for _, flag in self._chosen]
            asking = [draft.asked_again[points] for points in self._points_of(plan)]
            resetting = [-self._standing, -self._clearing_up, -self._cancelled, -self._given_up]
            makes = (*choosing, self.setting, self._throwing, *resetting, *asking)
            is_so_already = logic.all(map(draft.machine.stands, (*plan.points, *plan.pulls)))
            starting = Move(logic.any([-self._shows, is_so_already]), makes=makes)
            objection = partial(self._objection, plan, chosen)
            attempt = Attempt((tidying, (starting, NOTHING)), logic.all([chosen, self._standing]), objection)
            attempts += [(rank, exit, attempt) for rank, exit in enumerate(plan.choice.names)]
        for _, exit, attempt in sorted(attempts, key=lambda entry: entry[0]):
            draft.attempt(f"way {name} to {exit}", "way", attempt)
        exits = (self._exit_of(plan) for plan, _ in self._chosen)
        draft.program.ways[name] = list(dict.fromkeys(exits))

    def _exit_of(self, plan: WayPlan) -> str:
        """Returns the name by which an operator would ask for a way: its last section, if it has one."""
        sections = self._draft.station.sections
        return next((name for name in plan.choice.names if name in sections), plan.choice.names[0])

    def _objection(self, plan: WayPlan, chosen: int, state: State) -> str:
        """Returns why a way could not be set, given the state in which its rehearsal has stopped."""
        draft, name = self._draft, self._signal.name
        holds = partial(self._logic.holds, state=state)
        if not (holds(chosen) and holds(self.setting)):
            return gettext('{signal} is clear for another way; say "cancel {signal}" first', signal=name)
        if holds(draft.program.restless):
            return gettext("another way that is being set needs the same levers otherwise; cancel that first")
        freeing = (out for position, out in plan.freeing if not holds(draft.machine.stands(position)))
        for position in (*freeing, *plan.points):
            if not holds(draft.machine.stands(position)):
                return self._refusal(position, state)
        for points in self._points_of(plan):
            if not holds(draft.in_position[points]):
                cause = UNSURE if holds(draft.unsure) else gettext("their track is occupied or unknown")
                return gettext("{points} is not in position: {cause}", points=points, cause=cause)
        for position in plan.pulls:
            if not holds(draft.machine.stands(position)):
                return self._refusal(position, state)
        return gettext(
            "{signal} would stay at stop, since something in its way is occupied or not detected", signal=name
        )

    def _refusal(self, position: Is, state: State) -> str:
        machine, lever = self._draft.machine, position.part
        step = Step("restore", lever)
        if self._logic.holds(self._draft.machine.stands(Is(lever, "normal")), state):
            step = (
                Step("reverse", lever)
                if Step("reverse", lever) in machine.steps
                else Step("set", lever, position.state)
            )
        holds = holds_on(machine, step, state)
        if not holds:
            return gettext("{lever} cannot be worked yet", lever=lever)
        return Refused(str(step), holds).in_one_line()

    # Putting back

    def _is_used(self) -> int:
        """Returns the literal that the signal has fallen, or that a train has passed it."""
        machine = self._draft.machine
        return self._logic.any([-self._shows, machine.atoms.get(Is(self._signal.name, "passed"), FALSE)])

    def _clear_up(self, any_setting: int) -> None:
        """Adds the reflexes that restore the routes of the signal, and the other levers that its way has pulled.

        Points and bolts stay as they are. A lever of which the rule book speaks waits for `cancel`.
        """
        draft, logic, station = self._draft, self._logic, self._draft.station
        own = {pull.lever.part for pull in pulls(station, self._signal)}
        bolts = {lock.bolted.part for lock in station.fitted(FacingLock)}
        to_restore: dict[Is, list[int]] = defaultdict(list)
        for route in station.every(Route):
            if route.signal == self._signal.name and route.name in station.levers:
                to_restore[Is(route.name, "reversed")].append(TRUE)
        for plan, chosen in self._chosen:
            left = own | bolts | {out.part for _, out in plan.freeing}
            for position in reversed(plan.pulls):
                if position.state != "normal" and position.part not in left:
                    to_restore[position].append(chosen)

        ruled = {step.part for assumption in station.assumptions for step in assumption.steps if step.verb != "reverse"}
        at_stop = -is_pulled(draft, self._signal) if own else TRUE
        remaining = []
        for position, causes in to_restore.items():
            is_left = logic.all([logic.any(causes), draft.machine.stands(position)])
            # Another way that is being set may be about to use a lever that is not this signal's own.
            waits = [] if TRUE in causes else [-any_setting]
            waits += [self._cancelled] if position.part in ruled else []
            draft.work_towards(Is(position.part, "normal"), self._clearing_up, is_left, at_stop, *waits)
            remaining.append(is_left)
        draft.reflex(self._clearing_up, -logic.any(remaining), makes=(-self._clearing_up, -self._cancelled))
