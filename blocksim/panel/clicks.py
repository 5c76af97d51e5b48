"""What a click on a lever, a key or a part of the plan does."""

from dataclasses import dataclass, field

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext, sentence_case
from blocksim.machine.explain import describe, holds_on, state_of
from blocksim.panel.complaints import OrderButton
from blocksim.panel.guidance import advise
from blocksim.panel.session import Session
from blocksim.simulation.engine.replay import whole_stroke
from blocksim.station.apparatus import Key
from blocksim.station.conditions import Condition, Is
from blocksim.station.gear import Token
from blocksim.station.pulls import Pull, lever_of, pulls
from blocksim.station.signal_boxes import box_of
from blocksim.station.steps import Step
from blocksim.station.track import End, LevelCrossing, Piece, Points, Signal
from blocksim.views.drawing.svg import short

_MOST_DESTINATIONS = 8


@dataclass
class Bubble:
    """What is offered at a part that was clicked. The page gets it as JSON, with the names of these fields."""

    part: str
    words: str = ""
    ends: list[str] = field(default_factory=list)
    """The parts on which a second click asks for the way there."""
    buttons: list[OrderButton] = field(default_factory=list)


def by_hand(session: Session, step: Step) -> bool:
    """Takes a step at a lever, key or crank if that is in the user's own box, and tells whether it was taken."""
    return _is_in_own_box(session, step) and session.do(str(step))


def by_hand_from_text(session: Session, text: str) -> bool:
    """Does what `by_hand` does, for the text of a step that the page sends."""
    return _is_in_own_box(session, Step.parse(text)) and session.do(text)


def work(session: Session, name: str) -> None:
    """Takes a key or lever the other way. A two-way lever goes to the side that is free."""
    if isinstance(session.station.named.get(name), Key):
        by_hand(session, Step("press" if _state(session, name) == "up" else "let go", name))
    elif lever := session.station.levers.get(name):
        engine = session.engine
        position = "normal"
        if engine.machine.logic.holds(engine.machine.literal_of(name, "normal"), engine.state):
            free = (side for side in lever.positions if engine.action_for(Step("set", name, side)))
            position = next(free, lever.positions[0])
        by_hand(session, Step("set", name, position))


def use_key(session: Session, name: str) -> None:
    """Presses a key, cranks and lets go, where there is an inductor to crank. Elsewhere it only works the key."""
    if name in session.cache.keys_with_a_crank and _state(session, name) == "up":
        by_hand(session, whole_stroke(session.station.part(name, Key)))
    else:
        work(session, name)


def click(session: Session, name: str) -> Bubble | None:
    """Works the part that was clicked on the plan, and returns what else is offered there."""
    part = session.station.named.get(name)
    session.say("")
    if isinstance(part, Signal):
        return _click_signal(session, part)
    if isinstance(part, LevelCrossing):
        _click_level_crossing(session, name)
    elif isinstance(part, Points):
        return _click_points(session, part)
    elif isinstance(part, Token):
        where = describe(session.engine.machine, Is(name, _state(session, name)), session.engine.state)
        return Bubble(name, sentence_case(where) + ".", buttons=_steps_at(session, name))
    elif isinstance(part, End | Piece):
        ends = list(session.cache.destinations.starting_at(name))
        words = part.title or short(name)
        if ends:
            words += ". " + gettext("Click where a train from here is to go.")
        return Bubble(name, words, ends, [*_trains_from(session, name), *_steps_at(session, name)])
    return None


def send(session: Session, text: str) -> None:
    """Sends a train, and starts the clock. The text names a line end, and may name a goal after that."""
    entry, _, goal = text.partition(" ")
    with session.as_one_step():
        train = session.clock.live.send(entry, goal or None)
    session.clock.run()
    if goal:
        session.say(gettext("Train {train} has been sent from {start} to {end}.", train=train, start=entry, end=goal))
    else:
        session.say(gettext("Train {train} has been sent from {start}.", train=train, start=entry))


def show_way(session: Session, text: str) -> None:
    """Proposes the steps for a way. The text names its start and its end."""
    start, _, end = text.partition(" ")
    reachable = session.cache.destinations.starting_at(start) if start in session.station.named else {}
    if end in reachable:
        signals = listed(wanted.signal for wanted in reachable[end])
        advise(
            session, reachable[end], gettext("{signals}, from {start} to {end}", signals=signals, start=start, end=end)
        )
    else:
        session.refuse(gettext("No way leads from {start} to {end}.", start=start, end=end))


def _state(session: Session, part: str) -> str:
    return state_of(session.engine.machine, part, session.engine.state)


def _holds(session: Session, condition: Condition) -> bool:
    machine = session.engine.machine
    return machine.logic.holds(machine.literal(condition), session.engine.state)


def _is_in_own_box(session: Session, step: Step) -> bool:
    """Tells whether the user works the box of a step, and says so if not."""
    box = step.part if step.verb == "crank" else box_of(session.station, step.part)
    if session.crew.is_own(box):
        return True
    called = session.boxes.called(box)
    if session.crew.is_manned(box):
        session.refuse(gettext('Someone else works {box}. To work it too, choose it under "You work".', box=called))
    else:
        session.refuse(
            gettext('A simulated operator works {box}. To work it yourself, choose it under "You work".', box=called)
        )
    return False


def _steps_at(session: Session, name: str) -> list[OrderButton]:
    buttons = []
    for step, words in session.cache.step_buttons.now(session.engine.state).items():
        if step.part == name:
            if step.verb == "enter":
                words = gettext("Train in from {end} by hand", end=name)
            buttons.append(OrderButton(words, "do", str(step)))
    return buttons


def _trains_from(session: Session, name: str) -> list[OrderButton]:
    """Returns the buttons that send a train from a line end: to the nearest goals, and to the furthest."""
    goals = session.clock.goals_from(name)
    if goals is None:
        return []
    if len(goals) > _MOST_DESTINATIONS:
        goals = [*goals[: _MOST_DESTINATIONS - 1], goals[-1]]
    to_goals = [OrderButton(gettext("Send a train to {end}", end=goal), "send", f"{name} {goal}") for goal in goals]
    return [OrderButton(gettext("Send a train"), "send", name), *to_goals]


def _click_points(session: Session, points: Points) -> Bubble | None:
    """Throws points. If a train is on them, the click is on the train."""
    buttons = _steps_at(session, points.name)
    if _holds(session, Is(points.name, "occupied")):
        buttons.append(OrderButton(gettext("Throw the points"), "work", lever_of(points)))
    else:
        work(session, lever_of(points))
    return Bubble(points.name, gettext("Points {name}", name=short(points.name)), buttons=buttons) if buttons else None


def _click_level_crossing(session: Session, name: str) -> None:
    levers = [name] if name in session.station.levers else session.boxes.levers_for(name)
    if levers:
        work(session, levers[0])
    else:
        session.refuse(gettext("No lever works {name}.", name=name))


def _click_signal(session: Session, signal: Signal) -> Bubble | None:
    """Puts a signal back, or pulls its lever. If that is refused, the click was the start of a way."""
    levers = pulls(session.station, signal)
    pulled = [pull for pull in levers if _holds(session, pull.lever)]
    unpulled = [pull for pull in levers if pull not in pulled]
    waits_for_a_slot = signal.slots and _state(session, signal.name) in ("stop", "caution")
    if pulled and not waits_for_a_slot:
        own = (pull for pull in pulled if session.crew.is_own(box_of(session.station, pull.lever.part)))
        by_hand(session, Step("restore", next(own, pulled[0]).lever.part))
        return None
    if signal.fixed:
        session.refuse(gettext("{signal} is fixed, and has no lever.", signal=signal.name))
        return None
    if unpulled and by_hand(session, _likeliest(session, unpulled).step):
        return None
    ends = list(session.cache.destinations.starting_at(signal.name))
    if not ends:
        return Bubble(signal.name, signal.name, buttons=[OrderButton(gettext("Show me how"), "how", signal.name)])
    words = gettext("Click where the train is to go, and you are told the steps.")
    if not unpulled:
        words = gettext("{signal} has no lever of its own.", signal=signal.name) + " " + words
    return Bubble(signal.name, words, ends)


def _likeliest(session: Session, choices: list[Pull]) -> Pull:
    """Returns the lever that the fewest locks hold, and of those one whose aspect needs nothing else."""

    def obstacles(pull: Pull) -> tuple[int, bool]:
        locks = holds_on(session.engine.machine, pull.step, session.engine.state)
        return len(locks), not all(_holds(session, term) for term in pull.beside)

    return min(choices, key=obstacles)
