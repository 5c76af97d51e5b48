"""`blocksim demo`."""

from pathlib import Path

import click

from blocksim import api
from blocksim.base import bundled, files, interrupts
from blocksim.base.time_limit import Clock
from blocksim.cli import console
from blocksim.cli.console import say
from blocksim.cli.verdicts import show_proof, show_title
from blocksim.design.mend.diagnosis import diagnosis
from blocksim.machine.compile import compile_station
from blocksim.search.whole_proof import prove_machine
from blocksim.views.report.proof_report import proof_report

_LESSONS = {
    "flawed/boda-92-one-wire": "Boda's first circuit (Abb. 92), beside a one-wire block line",
    "boda-92b": "His cure (Abb. 92b): separate coils",
}


@click.command()
@click.option("--to", type=console.PATH, default="demo", metavar="FOLDER", help="Where to write the reports.")
def demo(to: Path) -> None:
    """Find the flaw in Boda's figure 92, and prove his cure."""
    reports = []
    with console.reading():
        for name, lesson in _LESSONS.items():
            say(f"{'=' * 100}\n{lesson}: {name}\n{'=' * 100}")
            station = api.load(bundled.library()[name])
            for finding in api.check(station):
                say("\n".join([f"{finding.kind}: {finding.message}", *(f"  {d}" for d in finding.details), ""]))
            machine = compile_station(station)
            proof = prove_machine(machine, Clock(), explore=0)
            interrupts.check()
            causes = diagnosis(machine, proof)
            show_title(machine)
            show_proof(machine, proof, causes)
            say()
            files.make_folder(to)
            reports.append(to / f"{name.rpartition('/')[2]}.html")
            files.write(reports[-1], proof_report(machine, proof, " --explore 0", causes=causes))
        say(f"Open the reports in a browser:\n  the flaw  {reports[0]}\n  the cure  {reports[1]}")
