"""What operators work and see: their steps as lines, the switches and locks of real levers, and the instruments."""

from blocksim.base.messages import pgettext
from blocksim.control.program import Input, Move, Output, Timer
from blocksim.control.supervision.draft import Draft
from blocksim.machine.logic import TRUE
from blocksim.simulation.engine.replay import single_steps
from blocksim.station.apparatus import Bell, Field, Key
from blocksim.station.conditions import Is
from blocksim.station.pulls import pulls
from blocksim.station.relays import Lamp, Needle
from blocksim.station.steps import Step, Verb
from blocksim.station.track import Signal

STROKE = 500
"""The milliseconds for which a bell sounds that an inductor has rung."""

# fmt: off
_OPERATORS_VERBS: tuple[Verb, ...] = (
    "press", "let go", "crank", "reverse", "restore", "set", "take", "insert", "unseal", "hand", "receive", "put",
)
# fmt: on


def add_steps(draft: Draft) -> None:
    """Adds a line for each step that an operator can take."""
    for step in draft.machine.steps:
        if step.verb in _OPERATORS_VERBS:
            draft.command(str(step), "step", draft.taking(step))
    for key in draft.station.every(Key):
        for step in (Step("block", key.name), Step("ring", key.name)):
            draft.command(str(step), "step", *map(draft.taking, single_steps(draft.machine, step)))


def add_levers(draft: Draft) -> None:
    """Adds the switch, the lock and the alarm of each real lever. The signals must be there."""
    for name, lever in draft.station.levers.items():
        if name in draft.equipment.levers:
            _add_lever(draft, name, ("normal", *lever.positions))


def _add_lever(draft: Draft, name: str, positions: tuple[str, ...]) -> None:
    """A switch moves the lever only from where both agree. So one that was pulled wrongly must be put back first."""
    logic = draft.logic
    switch = {position: draft.flag(name, f"switched {position}") for position in positions}
    agrees = logic.any(
        logic.all([switch[position], draft.machine.stands(Is(name, position))]) for position in positions
    )
    draft.program.inputs.append(Input("lever", name, positions))
    draft.forgotten += [-flag for flag in switch.values()]
    guards = []
    for position in (*positions, "unknown"):
        makes = tuple(flag if own == position else -flag for own, flag in switch.items())
        steps = [Step("set", name, position), Step("reverse", name)] if position in positions[1:] else []
        if position == "normal":
            steps = [Step("restore", name)]
        obeyed = [move for step in steps for move in draft.taking(step, agrees, makes)]
        guards += [move.action.guard for move in obeyed if move.action]
        falling = _putting_back(draft, name) if position in ("normal", "unknown") else []
        ignored = [Move(when, makes=(*makes, *flags)) for when, flags in falling] + [Move(makes=makes)]
        draft.command(f"lever {name} {position}", "lever", (*obeyed, *ignored))

    # A lever that stands wrong is left free, so that it can be put back.
    is_wrong = logic.all([logic.any(switch.values()), -agrees])
    draft.program.outputs.append(Output("lock", name, (("free", logic.any([*guards, is_wrong])), ("locked", TRUE))))
    draft.program.outputs.append(Output("alarm", f"lever {name}", (("wrong", is_wrong), ("off", TRUE)), at_start="off"))


def _putting_back(draft: Draft, lever: str) -> list[tuple[int, tuple[int, ...]]]:
    """Returns for each position in which a lever clears signals its literal, and the flags that put those back."""
    flags: dict[int, list[int]] = {}
    for signal in draft.station.every(Signal):
        for pull in pulls(draft.station, signal):
            if pull.lever.part == lever:
                flags.setdefault(draft.machine.stands(pull.lever), []).append(draft.putting_back[signal.name])
    return [(stands, tuple(dict.fromkeys(own))) for stands, own in flags.items()]


def add_instruments(draft: Draft) -> None:
    """Adds an output for each block field, lamp, needle and bell."""
    for part in draft.station.named.values():
        words: tuple[str, ...] = ()
        if isinstance(part, Field):
            words = ("free", "blocked")
        elif isinstance(part, Lamp):
            words = ("dark", "flashing", "lit")
        elif isinstance(part, Needle):
            words = part.states
        elif isinstance(part, Bell):
            _add_bell(draft, part.name)
        if words:
            literals = tuple((word, draft.machine.literal_of(part.name, word)) for word in words)
            draft.program.outputs.append(Output("indicate", part.name, literals))


def _add_bell(draft: Draft, name: str) -> None:
    """A bell rings while a battery feeds it, and for a moment after the pulses of an inductor."""
    struck = draft.flag(name, "has been struck")
    for action in draft.machine.actions:
        for effect in list(action.effects):
            if any(load.name == name for load in effect.loads):
                action.also_makes(struck, when=effect.when)
    title = pgettext("timer", "{bell} sounds", bell=name)
    draft.program.timers.append(Timer(title, Move(struck, makes=(-struck,)), STROKE))
    ringing = draft.logic.any([draft.machine.literal_of(name, "ringing"), struck])
    draft.program.outputs.append(Output("indicate", name, (("ringing", ringing), ("silent", TRUE))))
