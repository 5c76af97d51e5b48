"""The table of hazards in words, for the terminal and the report alike."""

from blocksim.base.diagnostics import counted, listed
from blocksim.kernel.verdicts import Hazard, Proof
from blocksim.machine.core import Machine
from blocksim.station.hazards import HAZARDS, ON_REQUEST


def standing(hazard: Hazard) -> str:
    if hazard.rests_on:
        return "proved only by the rule book" if hazard.rests_on_exact else "proved under the rule book"
    word = "open" if hazard.verdict == "refuted" else hazard.verdict
    return word + ", not required" * (not hazard.required and hazard.verdict not in ("proved", "absent"))


def cause(hazard: Hazard) -> str:
    """What goes wrong, or which limit was reached."""
    if hazard.hazard == "usable" and hazard.verdict == "refuted":
        return f'no sequence bears out "{hazard.rule}"'
    return hazard.reason + (f", after {counted(len(hazard.trace), 'step')}" if hazard.trace else "")


def left_open(proof: Proof) -> str:
    """A sentence for the hazards that are not proved, if there are any."""
    words = {"refuted": "open", "undecided": "undecided", "not shown": "not shown"}
    parts = [
        f"{listed(names, most=20)} {'are' if names[1:] else 'is'} {word}"
        for verdict, word in words.items()
        if (names := [hazard.hazard for hazard in proof.hazards if hazard.verdict == verdict])
    ]
    return f"Of the hazards, {'; '.join(parts)}." if parts else ""


def left_out(machine: Machine) -> list[str]:
    """The hazards of which a machine does not have all the rules."""
    return [h for h in HAZARDS if machine.unshown.get(h) or (h in ON_REQUEST and h not in machine.required)]


def limits(machine: Machine, subject: str) -> list[str]:
    """What a result on the rules of a machine says nothing about."""
    lines = []
    if hazards := [hazard for hazard in ON_REQUEST if hazard not in machine.required]:
        lines.append(f"{subject} leaves out what the station does not declare of these hazards: {listed(hazards)}.")
    for text in dict.fromkeys([*machine.gaps, *(text for own in machine.unshown.values() for text in own)]):
        concerned = [hazard for hazard in HAZARDS if text in machine.unshown.get(hazard, ())]
        lines.append(f"{subject} does not show {listed(concerned, 'or', 20)}. {text}" if concerned else text)
    return lines
