"""From the text of a track plan to the text of a locked station, and its proof."""

from collections.abc import Callable, Collection
from copy import copy
from dataclasses import dataclass, replace

from blocksim.base.diagnostics import Diagnostic, InputError, Location, listed
from blocksim.base.time_limit import Clock
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.draft import Draft, commented
from blocksim.design.lock.frame import frame
from blocksim.design.lock.office import office
from blocksim.design.lock.open_hazards import Advice
from blocksim.design.lock.plant import plant
from blocksim.design.lock.pruning import pruned, spare
from blocksim.design.lock.stop_boards import with_stop_boards
from blocksim.design.lock.table_comment import table_comment
from blocksim.design.lock.unsignalled import Unsignalled
from blocksim.design.review.lock_pieces import Catch
from blocksim.design.signs.editing import wired
from blocksim.kernel.verdicts import Proof, Verdict
from blocksim.language.reader import parse_station
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.machine.rules.groups import HAZARD_OF, IN_FULL, TRAVEL
from blocksim.search.hazard_proofs import needs_long_train
from blocksim.search.whole_proof import prove_machine
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import atoms
from blocksim.station.design import Station
from blocksim.station.hazards import ON_REQUEST
from blocksim.station.track import Route, Signal

MANNERS: dict[str, Callable[[ControlTable, Draft], None]] = {"plant": plant, "frame": frame, "boda": office}
MAX_ROUTES = 5000


@dataclass(frozen=True)
class Design:
    """The `proof` is of the `text` as it stands, with the hazards that are `closed` required in full."""

    text: str
    machine: Machine
    proof: Proof
    routes: tuple[str, ...]
    closed: tuple[str, ...]
    advice: tuple[Advice, ...]


def design(
    text: str, file: str = "<text>", manner: str = "plant", without: Collection[str] = (), clock: Clock | None = None
) -> Design:
    """It guards against each optional hazard that it is not to do `without`. Raises InputError and TimeUp."""
    clock = clock or Clock()
    station = parse_station(text, file)
    if not any(signal.places and not signal.fixed for signal in station.every(Signal)):
        hint = 'lay the track, and put signals on it: "signal A from west to W1"'
        raise InputError(
            Diagnostic("nothing-to-lock", "no signal that can clear stands on the track", Location(file), hint)
        )
    text, advice = with_stop_boards(text, station)
    station = parse_station(text, file) if advice else station
    hazards = [hazard for hazard in ON_REQUEST if hazard not in without or hazard in station.required]
    given_up: list[Advice] = []
    while True:
        found = _attempt(text, station, manner, hazards, advice, clock)
        unshown = (h for h in found.proof.hazards if h.verdict == "not shown" and h.hazard in found.closed)
        if refuted := next((rule for rule in found.proof.rules if rule.verdict == "refuted"), None):
            cause = _cause(found, refuted, text)
            if not (lost := _to_give_up(station, refuted, set(hazards) - station.required)):
                return replace(found, advice=(*found.advice, *[cause] * bool(cause.cure)))
            given_up += [cause._replace(hazard=hazard) for hazard in lost]
            hazards = [hazard for hazard in hazards if hazard not in lost]
        elif lacking := [h for h in unshown if h.hazard not in station.required]:
            advice += [Advice(h.hazard, f"{h.hazard} cannot be shown", h.advice[0]) for h in lacking]
        else:
            return replace(found, advice=(*found.advice, *given_up))


def _attempt(
    text: str, station: Station, manner: str, hazards: list[str], earlier: list[Advice], clock: Clock
) -> Design:
    clock.say("working out the routes")
    with clock.alarm():
        table = ControlTable(station, hazards)
        if len(table.runs) > MAX_ROUTES:
            message = f"the track has more than {MAX_ROUTES:,} routes"
            raise InputError(
                Diagnostic("too-large", message, Location(station.files[0]), "lock each station by itself")
            )
        advice = (*earlier, *table.advice)
        closed = tuple(hazard for hazard in hazards if all(entry.hazard != hazard for entry in advice))
        draft = Draft(text, station)
        if table.runs:
            MANNERS[manner](table, draft)
        _conclude(draft, [hazard for hazard in closed if hazard not in station.required], advice)
        result, locked = wired(draft.text(), station.files[0])
        machine = compile_station(locked)
    proof = _proof(machine, clock)
    if proof.verdict == "proved" and (gone := spare(machine, draft.own_lines, hazards, clock)):
        shorter = pruned(result, draft.own_lines, gone)
        leaner = compile_station(parse_station(shorter, station.files[0]))
        if (second := _proof(leaner, clock)).verdict == "proved":
            result, machine, proof = shorter, leaner, second
            advice += _unwatched(gone) if not station.all_locks else ()
    result += table_comment(machine, result) if manner == "frame" else ""
    return Design(result, machine, proof, tuple(run.name for run in table.runs if not run.given), closed, advice)


def _unwatched(gone: list[Catch]) -> tuple[Advice, ...]:
    """A real plant would have these all the same, so their absence is worth a word."""
    locks = [
        lock
        for c in gone
        if isinstance(lock := c.lock, Lock) and (lock.title, lock.kind) == ("track circuits", "holds")
    ]
    held = listed(dict.fromkeys(atom.part for lock in locks for atom in atoms(lock.objects[0])))
    cause = f"the proof needs no track circuit lock on {held} for some route, so that lock is left out"
    return (Advice("", cause, "this rests on where trains come in, or are put on the track"),) * bool(locks)


def _proof(machine: Machine, clock: Clock) -> Proof:
    return prove_machine(machine, copy(clock), explore=0, quick=True, until_refuted=True)


def _conclude(draft: Draft, required: list[str], advice: tuple[Advice, ...]) -> None:
    draft.add("", *[f"require {', '.join(required)}"] * bool(required))
    for hazard in ON_REQUEST:
        if places := [entry.parts[0] for entry in advice if entry.hazard == hazard and entry.parts]:
            draft.add(*commented(f"The track leaves {hazard} open at {listed(dict.fromkeys(places), most=20)}."))


def _cause(found: Design, refuted: Verdict, text: str) -> Advice:
    rule = next(rule for rule in found.machine.rules if rule.name == refuted.name)
    at = rule.at if rule.at.line <= text.count("\n") else Location(rule.at.file)
    if refuted.safety:
        cure = Unsignalled(found.machine).cure_for(refuted.trace)
        return Advice(rule.hazard, refuted.reason, cure, rule.parts[:1], at)
    cure = "look for a missing track, signal or line end where trains come in" * (rule.group == TRAVEL)
    return Advice(
        "usable", f"it does not hold that {rule.name}" + ", if it is guarded against" * (not cure), cure, (), at
    )


def _to_give_up(station: Station, refuted: Verdict, optional: set[str]) -> list[str]:
    """The optional hazards that may be all that stands in the way of a proof."""
    if not refuted.safety:
        hampering = ["flank", "overlap"] * (refuted.group != TRAVEL and bool(station.all_locks or station.every(Route)))
    elif refuted.group in IN_FULL:
        hampering = [HAZARD_OF[refuted.group]]
    else:
        hampering = ["long-train"] * needs_long_train(refuted)
    return [hazard for hazard in hampering if hazard in optional][:1]
