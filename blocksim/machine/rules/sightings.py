"""The notes of the hazard `approach`: which signals a driver counts on, and when he ceases to.

The step `sight` notes that a driver has seen a signal clear. From then on the train may be unable to stop at its next
main signal, and at those further on that were foretold to it. Its notes are kept at the place of that next signal, and
go with it from one signal to the next. They belong to the railway, since the step `slide` depends on them.
"""

from collections import defaultdict

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.core import Machine
from blocksim.machine.elements import Variable
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway import overruns, track_logic
from blocksim.machine.railway.track_logic import Literals
from blocksim.machine.rules.foretelling import Foretelling, next_signals
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.gear import TimedRelease
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, End, Signal


def note_sightings(builder: MachineBuilder, claims: Claims) -> None:
    """If the hazard is required, adds the step `sight` wherever it bears on a way that could be changed."""
    if "approach" not in builder.machine.required:
        return
    _declare_notes_of_next_signals(builder)
    sightings = _Sightings(builder, claims)
    for place, signal in builder.layout.signal_at.items():
        if not signal.fixed:
            sightings.add_step(signal, place, is_one_of_several=len(signal.places) > 1)
    for signal in builder.station.every(Signal):
        if signal.announces and not signal.fixed:
            places = sightings.foretelling.first_places(signal)
            for place in places:
                sightings.add_step(signal, place, is_one_of_several=len(places) > 1)
    _note_where_distants_stand(builder, sightings.foretelling)
    for place in _noted_places(builder.machine):
        sightings.carry_on_passing(place)
        sightings.forget_on_turning(place)
        sightings.forget_on_halting(place)
    for place in builder.railway.slid_past:
        is_taken = claims.taken(builder.movements.rivals[place], place)
        notes = notes_at(builder.machine, place)
        overruns.add_sliding(builder, place, notes[0], is_taken, notes.values())


def _declare_notes_of_next_signals(builder: MachineBuilder) -> None:
    machine, at_line_ends = builder.machine, []
    for place in overruns.exposed_places(machine):
        signal = machine.layout.signal_at[place]
        if _is_at_an_entry(machine, place):
            at_line_ends.append(signal.name)
        elif coming_to(machine, place) != FALSE:
            meaning = Variable(f"({overruns.step_at('sight', signal, place)})", "is noted", "", "phase", "railway")
            machine.railway.seen_clear[place] = builder.variable(meaning)
    if at_line_ends:
        text = gettext(
            "No train is seen to run up to {names}: put a section between the line end and the signal.",
            names=listed(at_line_ends, most=8),
        )
        machine.monitor.unshown["approach"].append(text)


def _note_where_distants_stand(builder: MachineBuilder, foretelling: Foretelling) -> None:
    """A distant has no place on the track. That matters where it could be seen from before an earlier main signal."""
    movements = builder.movements
    worked = [place for place, signal in builder.layout.signal_at.items() if not signal.fixed]
    led_up_to = {place for _, place in movements.signals_ahead(movements.beyond(worked))}
    matters = led_up_to.intersection(_noted_places(builder.machine))
    distants = (signal for signal in builder.station.every(Signal) if signal.announces and not signal.fixed)
    names = [signal.name for signal in distants if not matters.isdisjoint(foretelling.first_places(signal))]
    if names:
        text = gettext(
            "A driver is taken to see {names} only once he has passed the main signal before.",
            names=listed(names, "or", 6),
        )
        builder.monitor.note_limit("approach", text)


def _is_at_an_entry(machine: Machine, place: Boundary) -> bool:
    origin = machine.station.named[place[0]]
    return isinstance(origin, End) and origin.entry


def coming_to(machine: Machine, place: Boundary) -> int:
    """Returns the literal that a signal is the next one for some train. At a line end, one may always be coming."""
    if isinstance(machine.station.named[place[0]], End):
        return TRUE if _is_at_an_entry(machine, place) else FALSE
    return track_logic.running_up_to(machine, place)


def _noted_places(machine: Machine) -> list[Boundary]:
    return list(dict.fromkeys([*machine.railway.seen_clear, *machine.railway.foretold]))


def notes_at(machine: Machine, place: Boundary) -> dict[int, int]:
    """Returns the notes of the train before a signal, by how many signals further on the one is that it counts on."""
    seen = machine.railway.seen_clear.get(place)
    return ({0: seen} if seen else {}) | machine.railway.foretold.get(place, {})


def counted_on_from_afar(machine: Machine) -> Literals:
    """Returns for the place of a signal that a driver counts on it who has yet to pass an earlier one."""
    logic = machine.logic
    by_count: dict[int, Literals] = defaultdict(dict)
    for place, notes in machine.railway.foretold.items():
        for count, note in notes.items():
            by_count[count][place] = logic.all([note, coming_to(machine, place)])
    # The farthest set out first, and the others join in when they have as many signals left to go.
    found: Literals = {}
    for count in range(max(by_count, default=0), 0, -1):
        for place, sets_out in by_count[count].items():
            found[place] = logic.any([found.get(place, FALSE), sets_out])
        found = next_signals(machine, found)
    return found


class _Sightings:
    """Makes the steps `sight`, and keeps their notes true as trains move."""

    def __init__(self, builder: MachineBuilder, claims: Claims) -> None:
        self._builder = builder
        self._claims = claims
        self._machine = builder.machine
        self._logic = builder.logic
        self.foretelling = Foretelling(builder.machine)

    def add_step(self, seen: Signal, place: Boundary, is_one_of_several: bool) -> None:
        """Adds the step in which the driver of a train whose next main signal is in the place sees a signal clear."""
        builder, logic = self._builder, self._logic
        coming = coming_to(self._machine, place)
        noted = self._notes_made(seen, place) if coming != FALSE else {}
        if not noted:
            return
        step = Step("sight", seen.name, place[0] if is_one_of_several else "")
        if seen.announces:
            story = gettext("the driver sees distant signal {name} clear, and runs on", name=seen.name)
        else:
            story = gettext("the driver sees signal {name} clear, and runs on", name=seen.name)
        action = builder.action(step, story=story)
        for note, when in noted.items():
            action.also_makes(note, when=when)
        action.needs(coming, gettext("no train is running up to it"))
        action.needs(logic.all([builder.state(seen.name, "clear"), self._lets_run(place)]), gettext("it is not clear"))
        is_news = logic.any(logic.all([when, -note]) for note, when in noted.items())
        action.needs(is_news, gettext("the driver has seen it already"))

    def _notes_made(self, seen: Signal, place: Boundary) -> dict[int, int]:
        """Returns the notes that a sighting can make, each with the condition under which it does."""
        logic, seen_clear = self._logic, self._machine.railway.seen_clear
        found = {seen_clear[place]: TRUE} if place in seen_clear else {}
        for count, ahead, is_told in self.foretelling.told_by(seen, place):
            if ahead in seen_clear and is_told != FALSE:
                note = self._note(place, count)
                found[note] = logic.any([found.get(note, FALSE), logic.all([is_told, self._lets_run(ahead)])])
        return found

    def _lets_run(self, place: Boundary) -> int:
        """Returns the literal that a main signal lets a train pass, and not only at sight."""
        name = self._machine.layout.signal_at[place].name
        return self._logic.all([self._claims.passable(place), -self._machine.calls_on(name)])

    def _note(self, place: Boundary, count: int) -> int:
        """Returns the note of a signal further on. It is declared at first need, with those that it turns into."""
        railway = self._machine.railway
        notes = railway.foretold.setdefault(place, {})
        if count not in notes:
            step = overruns.step_at("sight", self._machine.layout.signal_at[place], place)
            notes[count] = self._builder.variable(
                Variable(f"({step})", f"foretells {count} on", "", "phase", "railway")
            )
            if count > 1:
                for ahead in self.foretelling.further(place, 1):
                    if not railway.seen_clear.keys().isdisjoint(self.foretelling.further(ahead, count - 1)):
                        self._note(ahead, count - 1)
        return notes[count]

    def carry_on_passing(self, place: Boundary) -> None:
        """Lets a train that passes a signal take its notes along to the next, unless it passes at sight."""
        machine, logic = self._machine, self._logic
        name = machine.layout.signal_at[place].name
        runs = logic.all([machine.literal_of(name, "clear"), -machine.calls_on(name)])
        carried = [
            (notes_at(machine, ahead).get(count - 1), logic.all([note, runs, leads_there]))
            for count, note in machine.railway.foretold.get(place, {}).items()
            for ahead, leads_there in self.foretelling.further(place, 1).items()
        ]
        for passing in self._builder.passing(name, place[0]):
            passing.also_makes(*(-note for note in notes_at(machine, place).values()))
            for nearer, when in carried:
                if nearer:
                    passing.also_makes(nearer, when=when)

    def forget_on_turning(self, place: Boundary) -> None:
        """Clears the notes when a train turns round that was on its way up to the signal."""
        builder = self._builder
        train_beyond = builder.railway.wholly_beyond
        turning = [
            boundary
            for boundary in sorted(self._claims.behind(place))
            if boundary in train_beyond and builder.known_as.get(Step("turn", boundary[1]))
        ]
        leads_up = track_logic.leading_to(self._machine, place, turning)
        forgotten = [-note for note in notes_at(self._machine, place).values()]
        for boundary in turning:
            for action in builder.known_as[Step("turn", boundary[1])]:
                if -train_beyond[boundary] in action.movement:
                    action.also_makes(*forgotten, when=leads_up[boundary])

    def forget_on_halting(self, place: Boundary) -> None:
        """Clears the notes when the train is seen to stand directly before the signal."""
        machine, logic = self._machine, self._logic
        is_there = logic.any(track_logic.head(machine, rear, FALSE) for rear, _ in machine.movements.up_to(place))
        is_short_of_it = logic.all([is_there, -machine.railway.slid_past.get(place, FALSE)])
        for halt in self._builder.known_as.get(Step("halt", place[0]), ()):
            halt.also_makes(*(-note for note in notes_at(machine, place).values()), when=is_short_of_it)


def note_expiries(builder: MachineBuilder) -> None:
    """Lets a timed release that runs out say that a train has stopped at its signal, or will be able to.

    It runs out only when its own signals have been at stop for the whole time. So it speaks for those and for what lies
    beyond them on the train's way, but not for an earlier signal.
    """
    machine, logic = builder.machine, builder.logic
    timers_of: dict[str, list[str]] = defaultdict(list)
    for release in builder.station.every(TimedRelease):
        text = gettext("The time of a timed release is taken to be enough for a train to stop.")
        builder.monitor.note_limit("approach", text)
        for signal in release.signals:
            timers_of[signal].append(release.name)
    foretelling = Foretelling(machine)
    for place in _noted_places(machine):
        notes = notes_at(machine, place)
        for count in range(max(notes) + 1):
            forgotten = [-note for further, note in notes.items() if further >= count]
            for ahead, leads_there in foretelling.further(place, count).items():
                is_short_of_it = leads_there if count else -machine.railway.slid_past.get(place, FALSE)
                for timer in timers_of[machine.layout.signal_at[ahead].name]:
                    for expire in builder.known_as[Step("expire", timer)]:
                        expire.also_makes(*forgotten, when=logic.all([is_short_of_it, -builder.fault("early", timer)]))
