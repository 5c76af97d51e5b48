"""`blocksim stations` and `blocksim demo`."""

from pathlib import Path

import click

from blocksim import api, bundled, files, interrupts
from blocksim.cli import console
from blocksim.cli.console import say
from blocksim.cli.verdicts import show_proof
from blocksim.diagnostics import Diagnostic, InputError, Location, did_you_mean
from blocksim.machine.compile import compile_station
from blocksim.proof.clock import Clock


@click.command()
@click.argument("names", nargs=-1)
@click.option("--to", type=console.PATH, metavar="FOLDER", help="Where to copy them; all, if none is named.")
def stations(names: tuple[str, ...], to: Path | None) -> None:
    """List the bundled stations, or copy some with their sequences, timetables and includes."""
    library = bundled.library() | bundled.accidents()
    with console.reading():
        if not names and not to:
            width = max(map(len, library))
            for name, path in library.items():
                say(f"{name:{width}}  {api.load(path).title}")
            say('\nCopy one with "blocksim stations NAME".')
            return
        for path in copy_stations(list(names or library), to or Path()):
            say(f"Wrote {path}")


def copy_stations(names: list[str], folder: Path) -> list[Path]:
    """A file that is there already and differs is the user's: then nothing is copied."""
    library, root = bundled.library() | bundled.accidents(), bundled.folder("stations").resolve()
    copies: dict[Path, bytes] = {}
    for name in (name.removesuffix(".boda") for name in names):
        if name not in library:
            hint = did_you_mean(name, library)
            raise InputError(Diagnostic("unknown-name", f'the library has no station "{name}"', suggestion=hint))
        for source in [
            *map(Path, api.load(library[name]).files),
            *(library[name].with_suffix(kind) for kind in (".ops", ".csv")),
        ]:
            if source.exists():
                copies[folder / source.resolve().relative_to(root)] = source.read_bytes()
    for target, content in copies.items():
        if target.exists() and files.read_bytes(target) != content:
            message, hint = (
                "this file exists and differs from the library's",
                "copy to another folder with --to",
            )
            raise InputError(Diagnostic("file-exists", message, Location(str(target)), hint))
    for target, content in copies.items():
        files.make_folder(target.parent)
        files.write(target, content)
    return list(copies)


_LESSONS = {
    "flawed/boda-92-one-wire": "Boda's first circuit (Abb. 92), beside a one-wire block line",
    "boda-92b": "His cure (Abb. 92b): separate coils",
}


@click.command()
@click.option("--to", type=console.PATH, default="demo", metavar="FOLDER", help="Where to write the reports.")
def demo(to: Path) -> None:
    """Find the flaw in Boda's Abb. 92 from the wiring alone, and prove his cure."""
    from blocksim.proof.whole import prove_machine
    from blocksim.report.document import proof_report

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
            show_proof(machine, proof)
            say()
            files.make_folder(to)
            reports.append(to / f"{name.rpartition('/')[2]}.html")
            files.write(reports[-1], proof_report(machine, proof, " --explore 0"))
        say(f"Open the reports in a browser:\n  the flaw  {reports[0]}\n  the cure  {reports[1]}")
