"""The proof that comes before a station is run, or exported as code."""

import click

from blocksim.cli import console
from blocksim.cli.console import say
from blocksim.control.equipment import Equipment
from blocksim.control.fitness import prove_as_connected, taken_to_arrive
from blocksim.kernel.verdicts import Proof
from blocksim.machine.interlocking.drives import slow_positions
from blocksim.station.design import Station

unproved = click.option("--unproved", is_flag=True, help="Go ahead without a proof.")

NOT_FOR_PEOPLE = "This is for models and museums, and never for a railway that carries people."
_SHOWN = 3


def demand_proof(station: Station, equipment: Equipment, is_waived: bool, timeout: float | None = None) -> None:
    """Says on standard error what the run rests on. Ends the program, unless the station is proved as connected."""
    if is_waived:
        say("UNPROVED: nothing has been checked, as --unproved asks. Trains may collide.", error=True)
    else:
        with console.progress() as progress:
            machine, proof = prove_as_connected(station, equipment, timeout, progress)
        if proof.verdict != "proved":
            _explain(station, equipment, proof)
            console.finish(console.STATUS[proof.verdict])
        required = ", ".join(sorted(machine.required))
        say(f"Proved as connected{f', with {required} in full' if required else ''}.", error=True)
        for title in proof.assumptions:
            say(f"Assumed: {title}", error=True)
    for sentence in taken_to_arrive(station, equipment):
        say(f"Assumed: {sentence}", error=True)
    say(NOT_FOR_PEOPLE, error=True)


def _explain(station: Station, equipment: Equipment, proof: Proof) -> None:
    say(f"The station is {proof.verdict} as it is connected, so nothing is driven.", error=True)
    failing = [rule for rule in proof.rules if rule.verdict == proof.verdict]
    for rule in failing[:_SHOWN]:
        say(f"{rule.name}: {rule.reason}", rule.verdict, error=True)
    for hazard in proof.hazards:
        if hazard.verdict == "not shown" and hazard.required:
            say(f"{hazard.hazard}: {' '.join(hazard.advice)}", "undecided", error=True)
    if not proof.rules:
        say("It has nothing to prove.", error=True)
    options = " --require fail-safe" if station.track_circuits else ""
    if equipment.detected.difference(slow_positions(station)):
        say('Points with detection take time, so they are proved as if the station said "slow points".', error=True)
    say(f"To see why, run blocksim prove{options}; blocksim mend{options} looks for a cure.", error=True)
    say("--unproved goes ahead all the same.", error=True)
