"""From a station to its machine, stage by stage. To add a kind of apparatus, write its file and call it here.

The order matters in two ways. A stage can add only to the actions that earlier stages have made. And stored
certificates name variables and rules, so their names and their order are to stay as they are.
"""

from collections.abc import Collection, Iterable

from blocksim.machine import free_inputs
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.core import Machine
from blocksim.machine.faults import broken_cranks, injection
from blocksim.machine.faults.kinds import Fault
from blocksim.machine.interlocking import (
    direction_relays,
    drives,
    facing_locks,
    fields,
    inductors,
    key_locks,
    levers,
    locks,
    overlap_timers,
    sectional_release,
    signals,
    timed_releases,
    tokens,
)
from blocksim.machine.interlocking.inputs import Inputs
from blocksim.machine.interlocking.relays import Relays
from blocksim.machine.railway import (
    arrivals,
    closed_layouts,
    detectors,
    overruns,
    rule_book,
    shunting,
    slow_parts,
    track_logic,
    train_knowledge,
    trains,
)
from blocksim.machine.railway.train_places import TrainPlaces
from blocksim.machine.rules import (
    approach,
    aspects,
    at_sight,
    bolts,
    clear_line,
    collisions,
    fail_safe,
    flank,
    gaps,
    head_on,
    model_limits,
    movement_rules,
    overlap,
    promises,
    roads,
    route_rules,
    sightings,
    single_lines,
    stated,
    usable,
)
from blocksim.machine.rules.settling import Settling
from blocksim.machine.rules.signal_claims import Claims
from blocksim.machine.separation import check_separation
from blocksim.station.design import Assumption, Station


def compile_station(
    station: Station,
    assumptions: bool | Collection[str] = True,
    rules: bool = True,
    faults: Iterable[Fault] = (),
    standing: bool = False,
    required: Collection[str] | None = None,
) -> Machine:
    """Returns the machine of a station.

    `assumptions` says whether the station's assumptions are in force, or gives the titles of those that are.
    Without `rules`, the machine has no monitor and no goals: it can be run, but nothing can be proved of it.
    The `faults` can be injected at any moment, or are there from the start if they are `standing`.
    The `required` hazards, if given, stand in for those that the station requires.
    """
    if not rules:
        required = ()
    elif required is None:
        required = station.required
    machine = Machine(station, _in_force(station, assumptions), tuple(faults), frozenset(required))
    builder = MachineBuilder(machine)

    injection.declare_faults(builder, standing)
    relays = _declare_apparatus(builder, overlap.signals_to_watch(machine) if rules else ())
    places = _declare_railway(builder)
    _declare_what_trains_work(builder)
    places.define_detection()
    _define_states(builder)

    injection.add_fault_steps(builder)
    _add_train_steps(builder, places)
    arrivals.declare_arrivals(builder, overlap.places_to_watch(machine) if rules else ())
    claims = _add_history_variables(builder) if rules else None
    _fit_what_trains_work(builder)
    sightings.note_expiries(builder)
    arrivals.end_arrivals(builder)
    if rules:
        overlap.note_running_trains(builder)
    _fit_locks(builder)
    _fit_circuits(builder, relays)
    _finish_effects(builder)
    rule_book.hold_steps_to_assumptions(builder)

    settling = Settling(builder)
    if rules:
        settling.find_loops()
    builder.finish_actions()
    check_separation(builder)

    collisions.derive_mishaps(builder)
    if claims:
        derive_rules(builder, claims, settling)
        gaps.note_gaps(builder, machine.reach.visited())
        builder.rules.finish()
    return machine


def compile_interlocking(station: Station, required: Collection[str] = ()) -> Machine:
    """Returns the interlocking of a station alone: no trains, no rule book, and inputs that `report` steps change.

    It has no rules but those of `fail-safe`, and those only if that is among the `required` hazards.
    """
    machine = Machine(station, assumptions=(), required=frozenset(required), is_alone=True)
    builder = MachineBuilder(machine)
    relays = _declare_apparatus(builder, watched_signals=())
    free_inputs.declare_free_inputs(builder)
    _declare_what_trains_work(builder)
    _define_states(builder)

    injection.add_fault_steps(builder)
    free_inputs.add_events(builder)
    _fit_what_trains_work(builder)
    _fit_locks(builder)
    _fit_circuits(builder, relays)
    timed_releases.start_with_their_signals(builder)
    free_inputs.finish(builder)
    if "fail-safe" not in required:
        builder.finish_actions()
        return machine

    settling = Settling(builder)
    settling.find_loops()
    builder.finish_actions()
    fail_safe.derive_fail_safe(builder, settling.endless())
    builder.rules.finish()
    return machine


def _in_force(station: Station, assumptions: bool | Collection[str]) -> tuple[Assumption, ...]:
    if isinstance(assumptions, bool):
        return tuple(station.assumptions) if assumptions else ()
    return tuple(assumption for assumption in station.assumptions if assumption.title in assumptions)


def _declare_apparatus(builder: MachineBuilder, watched_signals: Collection[str]) -> Relays:
    """Makes the variables of the signal boxes, and the steps by which keys and levers are moved."""
    fields.declare_fields(builder)
    levers.declare_levers(builder)
    drives.declare_drives(builder)
    key_locks.declare_key_locks(builder)
    relays = Relays(builder)
    signals.declare_signals(builder, watched_signals)
    return relays


def _declare_railway(builder: MachineBuilder) -> TrainPlaces:
    """Makes the variables of trains and wagons. Those of blades and barriers come when their states are defined."""
    places = TrainPlaces(builder)
    slow_parts.declare_slow_parts(builder)
    shunting.declare_shunting(builder)
    overruns.declare_overruns(builder)
    detectors.connect_track_detectors(builder)
    return places


def _declare_what_trains_work(builder: MachineBuilder) -> None:
    """Makes the variables of the apparatus that answers to the inputs."""
    tokens.declare_tokens(builder)
    timed_releases.declare_timed_releases(builder)
    overlap_timers.declare_overlap_timers(builder)
    sectional_release.declare_sectional_release(builder)
    direction_relays.declare_direction_relays(builder)


def _define_states(builder: MachineBuilder) -> None:
    """Gives a literal to every state that a condition can name. The inputs must be there."""
    sectional_release.define_locked_sections(builder)
    direction_relays.define_directions(builder)
    builder.define_the_rest()


def _add_train_steps(builder: MachineBuilder, places: TrainPlaces) -> None:
    trains.add_train_steps(builder, places)
    closed_layouts.add_putting_steps(builder)
    track_logic.define_admitted(builder.machine)
    train_knowledge.define_what_people_know(builder.machine)
    shunting.add_shunting_steps(builder)
    detectors.name_events(builder)


def _add_history_variables(builder: MachineBuilder) -> Claims:
    """Lets the monitor note what the rules must remember of the trains. Returns what clear signals claim."""
    claims = Claims(builder.machine)
    sightings.note_sightings(builder, claims)
    head_on.note_turning(builder)
    flank.note_guarded_trains(builder)
    return claims


def _fit_what_trains_work(builder: MachineBuilder) -> None:
    """Adds the holds and effects of the apparatus that answers to the inputs. All that changes those must be there."""
    inputs = Inputs(builder, builder.machine.actions)
    fields.let_rail_contacts_free_fields(builder, inputs)
    key_locks.fit_key_locks(builder, inputs)
    facing_locks.fit_facing_point_locks(builder)
    facing_locks.fit_locking_bars(builder)
    tokens.fit_tokens(builder, inputs)
    timed_releases.fit_timed_releases(builder, inputs)
    overlap_timers.fit_overlap_timers(builder, inputs)
    sectional_release.fit_sectional_release(builder, inputs)
    direction_relays.fit_direction_relays(builder, inputs)


def _fit_locks(builder: MachineBuilder) -> None:
    """Adds the mechanical locks. A lock judges all that a movement brings about, so that is worked out first."""
    signals.note_clearing_and_passing(builder, builder.add_consequences())
    builder.note_side_effects()
    locks.fit_locks(builder)


def _fit_circuits(builder: MachineBuilder, relays: Relays) -> None:
    """Adds what current does. The relays come last, since they make every other action wait for them."""
    inductors.add_crank_steps(builder)
    broken_cranks.add_faulty_cranks(builder)
    relays.add_moves()
    signals.note_clearing_and_passing(builder, builder.add_consequences())


def _finish_effects(builder: MachineBuilder) -> None:
    """Adds the effects that any action at all may have."""
    slow_parts.set_under_way(builder)
    timed_releases.start_with_their_signals(builder)
    closed_layouts.begin_work(builder)


def derive_rules(builder: MachineBuilder, claims: Claims, settling: Settling) -> None:
    """Adds the rules. They come from the track and the routes, and never from the locking."""
    movement_rules.derive_points_under_trains(builder)
    route_rules.derive_route_conflicts(builder)
    movement_rules.derive_signal_conflicts(builder, claims)
    movement_rules.derive_points_in_the_way(builder, claims)
    route_rules.derive_secured_routes(builder)
    aspects.derive_aspects(builder)
    usable.derive_usable(builder)
    stated.add_stated_rules(builder)

    # A rule below gives way if the designer has stated one of the same name, and gets a number.
    head_on.derive_head_on(builder)
    collisions.derive_foulings(builder)
    promises.derive_promises(builder)
    flank.derive_flanks(builder, claims)
    overlap.derive_overlaps(builder, claims)
    approach.derive_approaches(builder, claims)
    roads.derive_closed_roads(builder, claims)
    bolts.derive_bolts(builder, claims)
    at_sight.derive_crossing_at_sight(builder, claims)
    single_lines.derive_token_rules(builder)
    clear_line.derive_clear_lines(builder, claims)
    usable.derive_possible_assumptions(builder)
    model_limits.note_limits(builder.machine)
    builder.rules.judge_when_settled(settling.endless())

    # These are not judged in settled states only.
    settling.derive_rules()
    usable.derive_entries(builder)
