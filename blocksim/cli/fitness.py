"""The proof that comes before a station is run, or exported as code."""

import click

from blocksim.base.diagnostics import listed
from blocksim.cli import console
from blocksim.cli.console import say
from blocksim.control.connections.model import Connections
from blocksim.control.equipment import Equipment, as_connected
from blocksim.control.fitness import prove_as_connected, taken_to_arrive
from blocksim.kernel.verdicts import Proof
from blocksim.language.writer import write
from blocksim.station.design import Requirement, Station

unproved = click.option("--unproved", is_flag=True, help="Go ahead without a proof.")

NOT_FOR_PEOPLE = "This is for models and museums, and never for a railway that carries people."
_SHOWN = 3


def demand_proof(
    station: Station, equipment: Equipment, is_waived: bool, timeout: float | None, withheld: str
) -> list[str]:
    """Says on standard error what the work rests on, and returns those sentences.

    Unless the station is proved as connected, the program ends, saying that nothing is `withheld`, such as "driven".
    """
    if is_waived:
        basis = ["UNPROVED: nothing has been checked, as --unproved asks. Trains may collide."]
    else:
        with console.progress() as progress:
            machine, proof = prove_as_connected(station, equipment, timeout, progress)
        if proof.verdict != "proved":
            say(f"The station is {proof.verdict} as it is connected, so nothing is {withheld}.", error=True)
            _explain(station, equipment, proof)
            console.finish(console.STATUS[proof.verdict])
        required = ", ".join(sorted(machine.required))
        basis = [f"Proved as connected{f', with {required} in full' if required else ''}."]
        basis += [f"Assumed: {title}" for title in proof.assumptions]
    basis += [f"Assumed: {sentence}" for sentence in taken_to_arrive(station, equipment)]
    for sentence in (*basis, NOT_FOR_PEOPLE):
        say(sentence, error=True)
    return basis


def say_what_is_not_connected(connections: Connections) -> None:
    wired = {actuator.part for actuator in connections.actuators if actuator.verb == "show"}
    signals = (output for output in connections.program.outputs if output.verb == "show" and len(output.words) > 1)
    if connections.link != "lines" and (unseen := [output.part for output in signals if output.part not in wired]):
        say(f"Assumed: Drivers obey the signals that are not connected: {listed(unseen)}.", error=True)
    needed = (own for own in connections.program.inputs if own.kind == "treadle" and own.is_needed)
    sensed = {sensor.input for sensor in connections.sensors}
    if connections.link != "lines" and (unsensed := [own.part for own in needed if own not in sensed]):
        report = f'"report {unsensed[0]} passed"'
        say(f"Assumed: The operator reports each train that passes {listed(unsensed)}, as in {report}.", error=True)


def _explain(station: Station, equipment: Equipment, proof: Proof) -> None:
    failing = [rule for rule in proof.rules if rule.verdict == proof.verdict]
    for rule in failing[:_SHOWN]:
        say(f"{rule.name}: {rule.reason}", rule.verdict, error=True)
    for hazard in proof.hazards:
        if hazard.verdict == "not shown" and hazard.required:
            say(f"{hazard.hazard}: {' '.join(hazard.advice)}", "undecided", error=True)
    if not proof.rules:
        say("It has nothing to prove.", error=True)
    if added := _lines_as_connected(station, equipment):
        say("As it is connected, it is proved as if it had these lines. Add them to it:", error=True)
        for line in added:
            say(f"    {line}", error=True)
        say("For a design of blocksim lock, add them to its track plan instead, and lock that again.", error=True)
    say("blocksim prove shows why it fails, and blocksim mend looks for a cure.", error=True)
    say("--unproved goes ahead all the same.", error=True)


def _lines_as_connected(station: Station, equipment: Equipment) -> list[str]:
    lines = [write(slow) for slow in as_connected(station, equipment).gear[len(station.gear) :]]
    if station.track_circuits and "fail-safe" not in station.required:
        lines.append(write(Requirement(("fail-safe",))))
    return lines
