"""From the text of a track plan to the text of a locked station, and its proof."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from blocksim.designing.advice import Advice
from blocksim.designing.control_table import ControlTable
from blocksim.designing.draft import Draft, commented
from blocksim.designing.frame import frame
from blocksim.designing.office import office
from blocksim.designing.plant import plant
from blocksim.designing.pruning import pruned
from blocksim.designing.stop_boards import with_stop_boards
from blocksim.designing.table_comment import locking_table
from blocksim.diagnostics import Diagnostic, InputError, Location, listed
from blocksim.language.reader import parse_station
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.machine.groups import HAZARD_OF, IN_FULL
from blocksim.proof.clock import Clock
from blocksim.proof.inquiry import needs_long_train
from blocksim.proof.verdicts import Proof
from blocksim.proof.whole import prove_machine
from blocksim.signs.editing import wired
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
    while True:
        found = _attempt(text, station, manner, hazards, advice, clock)
        if not (lost := _given_up(found, station, hazards)):
            return found
        advice += lost
        hazards = [hazard for hazard in hazards if hazard not in {entry.hazard for entry in lost}]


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
    proof = prove_machine(machine, clock, explore=0, quick=True)
    if proof.verdict == "proved" and (
        shorter := pruned(result, machine, draft.own_lines, bool(station.all_locks), clock)
    ):
        result, machine, proof = shorter
    result += locking_table(machine) if manner == "frame" else ""
    return Design(result, machine, proof, tuple(run.name for run in table.runs if not run.given), closed, advice)


def _conclude(draft: Draft, required: list[str], advice: tuple[Advice, ...]) -> None:
    draft.add("", *[f"require {', '.join(required)}"] * bool(required))
    for hazard in ON_REQUEST:
        if places := [entry.parts[0] for entry in advice if entry.hazard == hazard and entry.parts]:
            draft.add(*commented(f"The track leaves {hazard} open at {listed(dict.fromkeys(places), most=20)}."))


def _given_up(found: Design, station: Station, hazards: list[str]) -> list[Advice]:
    """The optional hazards to do without, if only they stand in the way of a proof."""
    refuted = [rule for rule in found.proof.rules if rule.verdict == "refuted"]
    optional, lost = set(hazards) - station.required, dict[str, Advice]()
    for rule in refuted:
        hazard = "long-train" if needs_long_train(rule) else HAZARD_OF[rule.group] * (rule.group in IN_FULL)
        if not rule.safety and station.every(Route):
            cause = f'with your routes and locks, "{rule.name}" would not hold if it were guarded against'
            lost.update(
                {
                    h: Advice(h, cause, "leave those routes to be designed")
                    for h in ("flank", "overlap")
                    if h in optional
                }
            )
        elif hazard in optional:
            cure = "lengthen the loop with a further signal" if hazard == "long-train" else ""
            lost.setdefault(hazard, Advice(hazard, rule.reason, cure))
        else:
            return []
    return list(lost.values())
