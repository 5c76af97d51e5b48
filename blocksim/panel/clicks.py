"""What a click on a lever, a key or a part of the plan does."""

from dataclasses import dataclass, field

from blocksim.base.diagnostics import listed
from blocksim.machine.explain import holds_on, state_of
from blocksim.panel.guidance import advise
from blocksim.panel.session import Session
from blocksim.station.apparatus import Key
from blocksim.station.gear import Token
from blocksim.station.pulls import Pull, lever_of, pulls
from blocksim.station.signal_boxes import box_of
from blocksim.station.track import End, LevelCrossing, Piece, Points, Signal
from blocksim.views.drawing.svg import short

MOST_DESTINATIONS = 8


@dataclass
class Spot:
    """What is offered at a part. A click on one of the `ends` asks for the way there. A button gives an order."""

    part: str
    words: str = ""
    ends: list[str] = field(default_factory=list)
    buttons: list[tuple[str, str, str]] = field(default_factory=list)


def by_hand(session: Session, step: str) -> bool:
    """A step at a lever, key or crank, which the user can take only in his own box."""
    verb, name = [*step.removeprefix("let ").split(), ""][:2] if step.strip() else ("", "")
    box = name if verb == "crank" else box_of(session.station, name)
    if not session.clock.is_manned(box):
        session.say(f'A simulated operator works {box}. To work it yourself, choose it under "You work".', True)
        return False
    return session.do(step)


def work(session: Session, name: str) -> None:
    """Takes a key or lever the other way. A two-way lever goes to the side that is free."""
    machine, state = session.engine.machine, session.engine.state
    if isinstance(session.station.named.get(name), Key):
        by_hand(session, f"{'press' if state_of(machine, name, state) == 'up' else 'let go'} {name}")
    elif lever := session.station.levers.get(name):
        free = (side for side in lever.positions if session.engine.action_for(f"set {name} {side}"))
        normal = machine.logic.holds(machine.literal_of(name, "normal"), state)
        by_hand(session, f"set {name} {next(free, lever.positions[0]) if normal else 'normal'}")


def use_key(session: Session, name: str) -> None:
    """Press, crank and let go, where there is an inductor to crank."""
    key = session.station.named.get(name)
    if name in session.fittings.cranking and state_of(session.engine.machine, name, session.engine.state) == "up":
        by_hand(session, f"{'block' if isinstance(key, Key) and key.fields else 'ring'} {name}")
    else:
        work(session, name)


def click(session: Session, name: str) -> Spot | None:
    part = session.station.named.get(name)
    session.say("")
    if isinstance(part, Signal):
        return _at_signal(session, part)
    if isinstance(part, LevelCrossing):
        levers = [name] if name in session.station.levers else session.boxes.levers_for(name)
        work(session, levers[0]) if levers else session.say(f"No lever works {name}.", True)
        return None
    steps = [(words, "do", step) for step, words in _offers_at(session, name)]
    if isinstance(part, Points):
        work(session, lever_of(part))
        return Spot(name, f"Points {short(name)}", [], steps) if steps else None
    if isinstance(part, End | Piece | Token):
        ends = list(session.fittings.ways.starting_at(name))
        words = f"{part.title or short(name)}{'. Click where a train from here is to go.' * bool(ends)}"
        return Spot(name, words, ends, [*_trains_from(session, name), *steps])
    return None


def _offers_at(session: Session, name: str) -> list[tuple[str, str]]:
    offers = session.fittings.offers.now(session.engine.state)
    return [
        (step, words + " by hand" * step.startswith("enter ")) for step, words in offers if name in step.split()[1:2]
    ]


def _trains_from(session: Session, name: str) -> list[tuple[str, str, str]]:
    if (ends := session.clock.destinations(name)) is None:
        return []
    ends = ends[: MOST_DESTINATIONS - 1] + ends[MOST_DESTINATIONS - 1 :][-1:]
    return [("Send a train", "send", name), *((f"Send a train to {end}", "send", f"{name} {end}") for end in ends)]


def _at_signal(session: Session, signal: Signal) -> Spot | None:
    """Puts it back, or pulls it if that clears it. If not, the click was the start of a way."""
    engine, machine = session.engine, session.engine.machine
    levers = pulls(session.station, signal)
    pulled = [pull for pull in levers if machine.logic.holds(machine.literal(pull.lever), engine.state)]

    def is_in_reach(pull: Pull) -> bool:
        return all(machine.logic.holds(machine.literal(term), engine.state) for term in pull.beside)

    waiting = [pull for pull in levers if pull not in pulled]
    if pulled and (state_of(machine, signal.name, engine.state) not in ("stop", "caution") or not signal.slots):
        own = (pull for pull in pulled if session.clock.is_manned(box_of(session.station, pull.lever.part)))
        by_hand(session, f"restore {next(own, pulled[0]).lever.part}")
        return None
    if signal.fixed:
        session.say(f"{signal.name} is fixed, and has no lever.", True)
        return None
    waiting.sort(key=lambda pull: (len(holds_on(machine, pull.step, engine.state)), not is_in_reach(pull)))
    if waiting and by_hand(session, waiting[0].step):
        return None
    ends = session.fittings.ways.starting_at(signal.name)
    if not ends:
        return Spot(signal.name, signal.name, [], [("Show me how", "how", signal.name)])
    lead = "" if waiting else f"{signal.name} has no lever of its own. "
    return Spot(signal.name, f"{lead}Click where the train is to go, and you are told the steps.", list(ends))


def send(session: Session, text: str) -> None:
    """A train from a line end, with or without a goal. It starts the clock."""
    entry, _, goal = text.partition(" ")
    name = session.clock.live.send(entry, goal or None)
    session.clock.run()
    session.say(f"Train {name} is on its way from {entry}{f' to {goal}' * bool(goal)}.")


def show_way(session: Session, text: str) -> None:
    start, _, end = text.partition(" ")
    legs = session.fittings.ways.starting_at(start).get(end) if start in session.station.named else None
    if legs is None:
        return session.say(f"No way leads from {start} to {end}.", True)
    return advise(session, legs, f"{listed(leg.signal for leg in legs)}, from {start} to {end}")
