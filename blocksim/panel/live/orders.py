"""What the page of a running interlocking can ask for. Each order comes to a line, or to a bubble that offers some."""

from collections.abc import Iterable

from blocksim.base.messages import gettext, joined, sentence_case
from blocksim.control.program import key_of
from blocksim.machine.explain import state_of
from blocksim.panel.boxes import Boxes
from blocksim.panel.clicks import Bubble
from blocksim.panel.complaints import OrderButton
from blocksim.panel.live.watch import Snapshot, Watch
from blocksim.panel.machine_cache import posts_with_a_crank
from blocksim.panel.orders import BadOrder
from blocksim.simulation.engine.replay import whole_stroke
from blocksim.station.apparatus import Key, Part
from blocksim.station.gear import Token
from blocksim.station.pulls import lever_of, pulls
from blocksim.station.state_words import state_word
from blocksim.station.steps import Step
from blocksim.station.track import End, LevelCrossing, Piece, Points, Section, Signal

_WARNING = gettext("No proof covers an emergency release. Use it only when no train can come.")


class Orders:
    """Carries out the page's orders. A first click on the plan only offers, so that a slip moves nothing."""

    def __init__(self, watch: Watch, boxes: Boxes) -> None:
        self._watch = watch
        self._boxes = boxes
        self._program = watch.program
        self._machine = watch.machine
        self._station = self._machine.station
        self.cranked = posts_with_a_crank(self._machine)

    def obey(self, order: str, text: str) -> Bubble | str:
        """Returns what is on offer, or else why the order was refused, which is empty if it was not."""
        match order:
            case "click":
                return self._click(text)
            case "release":
                words = gettext("Release all") if text == "all" else gettext("Release {section}", section=text)
                return Bubble(text, _WARNING, buttons=[_button(words, f"release {text}")])
            case "do":
                line = text
            case "way":
                line = "way {} to {}".format(*text.partition(" ")[::2])
            case "work" | "key":
                line = str(self._step_at(text, is_whole_stroke=order == "key"))
            case _:
                raise BadOrder
        return self._watch.carry_out(line)

    def _step_at(self, name: str, is_whole_stroke: bool) -> Step:
        """Returns the step that takes a key or lever the other way."""
        machine, state, part = self._machine, self._watch.snapshot().state, self._station.named.get(name)
        if isinstance(part, Key):
            if state_of(machine, name, state) != "up":
                return Step("let go", name)
            is_cranked = is_whole_stroke and self._station.post_of[name] in self.cranked
            return whole_stroke(part) if is_cranked else Step("press", name)
        if name not in self._station.levers:
            raise BadOrder
        steps = self._steps_of_lever(name, state)
        free = (step for step in steps if any(machine.logic.holds(one.guard, state) for one in machine.steps[step]))
        return next(free, steps[0])

    def _steps_of_lever(self, name: str, state: frozenset[int]) -> list[Step]:
        """Returns the steps that take a lever away from where it stands, whether or not the locks allow them."""
        machine = self._machine
        restore = Step("restore", name)
        if any(not machine.logic.holds(action.movement[0], state) for action in machine.steps.get(restore, ())):
            return [restore]
        if Step("reverse", name) in machine.steps:
            return [Step("reverse", name)]
        return [Step("set", name, position) for position in self._station.levers[name].positions]

    def _click(self, name: str) -> Bubble:
        part, snapshot = self._station.named.get(name), self._watch.snapshot()
        if not part:
            raise BadOrder
        bubble = Bubble(name, sentence_case(joined(" ", [part.noun, name])))
        levers: Iterable[str] = ()
        if isinstance(part, Signal):
            self._offer_ways(part, snapshot, bubble)
            levers = () if bubble.ends else dict.fromkeys(pull.lever.part for pull in pulls(self._station, part))
        elif isinstance(part, Points):
            levers = [lever_of(part)]
        elif isinstance(part, LevelCrossing):
            levers = [name] if name in self._station.levers else self._boxes.levers_for(name)
        steps = [step for lever in levers for step in self._steps_of_lever(lever, snapshot.state)]
        if isinstance(part, Token):
            steps += [step for step in self._machine.steps if step.part == name and self._has(str(step))]
        bubble.buttons += [_button(_words_for(step), str(step)) for step in steps]
        if isinstance(part, Piece) and self._awaits_a_train(part, snapshot):
            bubble.buttons.append(OrderButton(gettext("Emergency release…"), "release", part.section))
        bubble.buttons += self._in_rehearsal(part, snapshot)
        return bubble

    def _has(self, line: str) -> bool:
        return key_of(line) in self._program.commands

    def _offer_ways(self, signal: Signal, snapshot: Snapshot, bubble: Bubble) -> None:
        name = signal.name
        bubble.words = gettext("{signal} shows {aspect}.", signal=name, aspect=state_word(snapshot.told["show", name]))
        if exits := self._program.ways.get(name):
            bubble.words += " " + gettext("Click where the train is to go.")
            bubble.ends = [end for end in self._station.named if end != name and self._has(f"way {name} to {end}")]
            bubble.buttons += [_button(gettext("Way to {end}", end=end), f"way {name} to {end}") for end in exits]
        if self._has(f"cancel {name}"):
            bubble.buttons.insert(0, _button(gettext("Cancel {signal}", signal=name), f"cancel {name}"))

    def _awaits_a_train(self, piece: Piece, snapshot: Snapshot) -> bool:
        circuit_of, relays = self._machine.track_circuits.of, self._machine.interlocking.awaiting
        return any(
            circuit_of(front) == circuit_of(piece.name) and self._machine.logic.holds(relay, snapshot.state)
            for (_, front), relay in relays.items()
        )

    def _in_rehearsal(self, part: Part, snapshot: Snapshot) -> list[OrderButton]:
        """Returns the buttons that act on the simulated layout. A real one has none."""
        rehearsal, name, buttons = self._watch.rehearsal, part.name, []
        if not rehearsal:
            return []
        if train := next((train for train in snapshot.trains if train.head[1] == name), None):
            halting = (gettext("Let the train go on"), "go") if train.is_halted else (gettext("Halt the train"), "halt")
            offers = [(gettext("Turn the train"), "turn"), halting, (gettext("Lift the train off"), "lift")]
            buttons += [_button(words, f"{verb} {train.number}") for words, verb in offers]
        elif isinstance(part, End) and part.entry:
            buttons.append(_button(gettext("Let a train in"), f"train {name}"))
        elif isinstance(part, Section):
            for heading in rehearsal.hands.headings(name):
                words = gettext("Put a train here, towards {place}", place=heading)
                buttons.append(_button(words, f"train {name} towards {heading}"))
        if isinstance(part, Points | LevelCrossing):
            is_stuck = name in snapshot.stuck
            buttons.append(
                _button(gettext("Mend it"), f"mend {name}")
                if is_stuck
                else _button(gettext("Make it stick"), f"stick {name}")
            )
        if isinstance(part, Points):
            buttons.append(_button(gettext("Throw it behind the interlocking's back"), f"throw {name}"))
        detector = part.section if isinstance(part, Piece) and rehearsal.detector_of(part.section) else name
        if rehearsal.detector_of(detector):
            buttons.append(_button(gettext("Make its detector flicker"), f"flicker {detector}"))
        return buttons


def _words_for(step: Step) -> str:
    """Returns the words on the button for a step of a lever or a token."""
    verb, part, detail = step
    match verb:
        case "reverse":
            return gettext("Reverse {lever}", lever=part)
        case "restore":
            return gettext("Restore {lever}", lever=part)
        case "set":
            return gettext("Set {lever} {position}", lever=part, position=state_word(detail))
        case "take":
            return gettext("Take {token} from {place}", token=part, place=detail)
        case "insert":
            return gettext("Insert {token} in {place}", token=part, place=detail)
    return sentence_case(str(step))


def _button(words: str, line: str) -> OrderButton:
    return OrderButton(words, "do", line)
