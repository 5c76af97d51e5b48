"""What is the same in every manner: the lines of routes, aspects, distant signals, and what no apparatus can keep."""

from collections.abc import Callable, Iterator

from blocksim.base.diagnostics import quoted
from blocksim.design.control_table.rows import Run
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.draft import Draft
from blocksim.language.printer import print_lie
from blocksim.language.syntax import names_in
from blocksim.station.conditions import Condition, Is, Not, all_of, any_of, renamed
from blocksim.station.design import NEXT
from blocksim.station.pulls import aspects_at_sight, pulls
from blocksim.station.track import APPROACHED, OBSTRUCTED, OPPOSED, Boundary, End, LevelCrossing, Signal

GROUP_SIGNAL = "only the train whose route is set starts on a group signal"
OPEN_LINE = "no train is sent in from the open line unless the way is clear for it"


def route_line(table: ControlTable, run: Run, working: str = "") -> list[str]:
    """None for a route that the user has written."""
    route = table.route(run)
    *over, last = route.path
    end = table.station.named[run.leg.exit[1]] if run.leg.exit else None
    goal = end.name if isinstance(end, End) and end.exit else last.part
    origin = f"{run.signal.name}, {run.place[0]}," if run.signal.places[1:] else run.signal.name
    words = ["route", run.name, quoted(f"{origin} to {goal}"), "from", run.signal.name]
    is_brief = not last.state and last not in over
    words += ["to", last.part] * is_brief
    for keyword, steps in (
        ("over", over if is_brief else route.path),
        ("flank", route.flank),
        ("overlap", route.overlap),
    ):
        words += [keyword, *map(print_lie, steps)] * bool(steps)
    return [] if run.given else [" ".join([*words, working]).strip()]


def own_lever(table: ControlTable, signal: Signal) -> Is | None:
    """The one lever that clears the signal and does nothing else, if there is such."""
    station = table.station
    own = pulls(station, signal)
    if len(own) != 1 or own[0].beside or own[0].lever.state != "reversed" or aspects_at_sight(station, signal):
        return None
    lever = own[0].lever
    if lever.part == signal.name:
        return lever
    others = (
        pull.lever.part for other in station.every(Signal) if other is not signal for pull in pulls(station, other)
    )
    return lever if station.named[lever.part].noun == "lever" and lever.part not in others else None


def showings(table: ControlTable, signal: Signal) -> list[tuple[Condition, bool]]:
    """The aspects at speed and those at sight, where the signal has any."""
    at_sight = aspects_at_sight(table.station, signal)
    if not at_sight:
        return [(Is(signal.name, "clear"), signal.shunt)]
    kinds = ([Is(signal.name, name) for name, _ in signal.aspects if (name in at_sight) == so] for so in (False, True))
    return [(any_of(aspects), bool(index)) for index, aspects in enumerate(kinds) if aspects]


def keeping_at_stop(
    draft: Draft, lever: Is | None, showing: Condition, chosen: list[Condition], dangers: list[Condition], title: str
) -> list[str]:
    """The signal does not clear for a run while any of the dangers holds."""
    if lever and dangers:
        return draft.lock(all_of([*chosen, any_of(dangers)]), "holds", [Is(lever.part, "normal")], title=title)
    return draft.lock(all_of([showing, *chosen]), "excludes", dangers, title=title)


def holding(table: ControlTable, need: Is) -> Is | None:
    """What is to be held so that a bolt stays in or a level crossing closed."""
    part = table.station.named[need.part]
    if isinstance(part, LevelCrossing):
        worked = part.when or Is(part.name, "reversed")
        return worked if isinstance(worked, Is) and worked.part in table.station.levers else None
    return need if need.part in table.station.levers else None


def aspect_locks(
    table: ControlTable, draft: Draft, signal: Signal, chosen: Callable[[Run], list[Condition]]
) -> list[str]:
    """One aspect at a time, the one that a route calls for, none that promises too much, and none without a token.

    A train takes its token along, so the signal must ask for one each time that it clears.
    """
    shown = [Is(signal.name, name) for name, _ in signal.aspects]
    levers = {pull.lever.part for pull in pulls(table.station, signal)}
    lines = [f"lock one of {', '.join(map(draft.say, shown))}"] * (len(shown) > 1 and len(levers) > 1)
    for run in table.runs_from[signal]:
        if run.given and run.given.aspect and run.given.signal == signal.name and len(shown) > 1:
            lines += draft.lock(
                all_of(chosen(run) or [run.is_set]), "excludes", (a for a in shown if a.state != run.given.aspect)
            )
        lines += draft.lock(
            all_of([own_lever(table, signal) or Is(signal.name, "clear"), *chosen(run)]), "needs", run.tokens
        )
        for promise in (promise for promise in table.station.promises if signal.name in promise.signals):
            if kept := _promised(table, run, promise.condition):
                lines += draft.lock(all_of([Is(signal.name, promise.aspect), *chosen(run)]), "needs", [kept])
    return list(dict.fromkeys(lines))


def _promised(table: ControlTable, run: Run, promise: Condition) -> Condition | None:
    """With the signal ahead in the place of `next`. Where there is none that can clear, the run's own at stop."""
    ahead = table.layout.signal_at.get(run.leg.exit or ("", ""))
    end = table.station.named[run.leg.exit[1]] if run.leg.exit else None
    never = Is(run.signal.name, "stop")

    def meant(atom: Is) -> Condition:
        if atom.part != NEXT:
            return atom
        if ahead and atom.state in ahead.states:
            return Is(ahead.name, atom.state)
        return Not(never) if atom.state == "stop" or (not ahead and isinstance(end, End) and end.exit) else never

    return renamed(promise, meant)


def work_distants(table: ControlTable, draft: Draft, replaced: bool) -> list[str]:
    """A train that puts a main signal back must put its distant back too. Otherwise a lock between the levers does."""
    station, lines = table.station, []
    named = {atom.part for atom in station.atoms() if atom.state in ("normal", "reversed")}
    for signal in (signal for signal in station.every(Signal) if signal.announces and not signal.fixed):
        mains = [station.part(name, Signal) for name in (signal.announces, *signal.further)]
        node = draft.statement(signal.name).node
        if (replaced or any(main.replaced for main in mains)) and not names_in(node, "shows"):
            terms = ["{}", *(f"{word} clear" for word in names_in(node, "announces"))]
            if signal.aspects or signal.name not in named:
                draft.rework(signal.name, f"shows clear when {' and '.join(terms)}")
        elif pulls(station, signal) and not any(pull.beside for pull in pulls(station, signal)):
            lines += draft.lock(Is(signal.name, "clear"), "needs", (Is(main.name, "clear") for main in mains))
    return lines


def direction_relays(table: ControlTable) -> tuple[list[str], dict[Boundary, Is]]:
    """Their lines, and for each boundary of an opposing train the state that tells of it."""
    wanted = {entry for run in table.runs for entry in table.opposing(run)}
    lines, states = [], {}
    for line, _ in table.movements.plain_lines():
        own = {(origin, piece): Is(piece, "forward") for origin, piece, _ in line}
        own.update({(to, piece): Is(piece, "backward") for _, piece, to in line})
        if not wanted.isdisjoint(own):
            lines.append(f"direction relays on {' '.join(piece for _, piece, _ in line)}")
            states.update(own)
    return lines, states


def assumptions(table: ControlTable, draft: Draft, taken: Callable[[Run, bool], list[Condition]]) -> None:
    """`taken` says that a run is set or kept, and if asked for its overlap, that its train has not stopped."""
    lines = [*_at_line_ends(table, draft, taken)]
    for signal, runs in table.runs_from.items():
        for place in signal.places if signal.places[1:] else ():
            if own := [run.is_set for run in runs if run.place == place]:
                lines.append(draft.assume(GROUP_SIGNAL, f"pass {signal.name} from {place[0]}", any_of(own)))
    draft.paragraph("No apparatus in this station can keep these, so the proof rests on the rule book for them.", lines)


def _at_line_ends(table: ControlTable, draft: Draft, taken: Callable[[Run, bool], list[Condition]]) -> Iterator[str]:
    movements, unsignalled = table.movements, table.unsignalled
    entering = {boundary for _, way in unsignalled.entries() for boundary in way}
    for end, way in unsignalled.entries():
        sections = set(map(movements.section, way))
        against = set(unsignalled.against([*way, *unsignalled.line_ahead(way[-1])]))
        barring: list[Condition] = [Is(end.name, OBSTRUCTED)] * (len(sections) > 1)
        barring += [Is(end.name, OPPOSED)] * (not against.isdisjoint(table.signalled | entering))
        barring += [Is(piece, APPROACHED) for piece in unsignalled.zone(way[-1])]
        for run in table.runs:
            entered = (movements.section(boundary) for boundary in run.leg.boundaries if movements.enters(boundary))
            if not sections.isdisjoint([*entered, *(movements.section(("", p)) for p in (*run.space, *run.zone))]):
                barring += taken(run, False)
            elif not sections.isdisjoint(map(movements.section, run.overlap)) and run.overlap[0] not in way:
                barring += taken(run, against.isdisjoint(run.leg.boundaries))
        if barring:
            yield draft.assume(OPEN_LINE, f"enter {end.name}", Not(any_of(barring)))
