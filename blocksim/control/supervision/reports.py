"""The lines by which track circuits and rail contacts report, and by which the link to all of them is lost."""

from blocksim.control.program import Input, Move, Stage, key_of
from blocksim.control.supervision.draft import NOTHING, Draft
from blocksim.machine.rules.trust import TREADLE, taken_on_trust
from blocksim.station.steps import Step
from blocksim.station.track import Piece, Points, RailContact, Signal


def add_reports(draft: Draft) -> None:
    """Adds the inputs of the track. An input that is unknown counts as what is safe."""
    station, inputs = draft.station, draft.program.inputs
    for piece in station.every(Piece):
        if Step("report", piece.name, "occupied") in draft.machine.steps:
            track = Input("track", piece.name, ("empty", "occupied"), of_points=isinstance(piece, Points))
            inputs.append(track)
            add_report(draft, piece.name, "empty")
            add_report(draft, piece.name, "occupied")
            falling = Move(makes=_signals_before(draft, piece))
            draft.command(track.line("unknown"), "report", (falling,), reporting(draft, piece.name, "occupied"))
        elif piece.name == piece.section:
            for word in ("empty", "occupied", "track unknown" if isinstance(piece, Points) else "unknown"):
                draft.command(f"report {piece.name} {word}", "unused", (NOTHING,))
    for points in station.every(Points):
        _add_both_unknown(draft, points.name)
    for contact in station.every(RailContact):
        inputs.append(Input("contact", contact.name, ("idle", "pressed")))
        add_report(draft, contact.name, "idle")
        add_report(draft, contact.name, "pressed")
        # A contact acts as it rises. So one that is unknown is left as it was, and frees nothing.
        draft.command(f"report {contact.name} unknown", "report", (NOTHING,))
    needed = {trust.part.name for trust in taken_on_trust(draft.machine).get(TREADLE, ())}
    for signal in draft.machine.interlocking.treadles:
        inputs.append(Input("treadle", signal, ("passed",), is_needed=signal in needed))
        add_report(draft, signal, "passed")


def _add_both_unknown(draft: Draft, points: str) -> None:
    """Adds the line that says of points and of their track circuit that they are unknown."""
    commands = (draft.program.commands.get(key_of(f"report {points} {what} unknown")) for what in ("track", "position"))
    stages = (stage for command in commands if command for stage in command.attempts[0].stages)
    draft.command(f"report {points} unknown", "report", *stages)


def reporting(draft: Draft, part: str, word: str) -> Stage:
    """Returns the stage that lets an input show something. It may do so already."""
    return (*draft.taking(Step("report", part, word)), NOTHING)


def add_report(draft: Draft, part: str, word: str) -> None:
    draft.command(f"report {part} {word}", "report", reporting(draft, part, word))


def _signals_before(draft: Draft, piece: Piece) -> tuple[int, ...]:
    """Returns the flags that put back the signals which lead into a section.

    That comes before it counts as occupied, or the interlocking would take it for a train that has passed them.
    """
    signals = (signal for signal in draft.station.every(Signal) if signal.name in draft.putting_back)
    circuit_of = draft.machine.track_circuits.of
    return tuple(
        draft.putting_back[signal.name]
        for signal in signals
        if any(circuit_of(front) == circuit_of(piece.name) != "" for _, front in signal.places)
    )


def add_loss_of_link(draft: Draft) -> None:
    """Adds the line `lost`, after which all is as at power-up. All other stages must have been added."""
    stages: list[Stage] = [(Move(makes=(*draft.forgotten, *draft.putting_back.values())),)]
    for kind, part, *_ in draft.program.inputs:
        if kind == "track":
            stages.append(reporting(draft, part, "occupied"))
        elif kind == "detection" and Step("report", part, "moving") in draft.machine.steps:
            stages.append(reporting(draft, part, "moving"))
    # While some inputs still stood, points may have been taken for driven. Nothing of that has been told yet.
    stages.append((Move(makes=tuple(draft.forgotten)),))
    draft.command("lost", "supervision", *stages)
