"""`blocksim stations`."""

from pathlib import Path

import click

from blocksim import api
from blocksim.base import bundled, files
from blocksim.base.diagnostics import Diagnostic, InputError, Location, did_you_mean
from blocksim.cli import console
from blocksim.cli.console import say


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
    """Copies stations, and returns the files. If one is there and differs, it is the user's, and nothing is copied."""
    library = bundled.library() | bundled.accidents()
    root = bundled.folder("stations").resolve()
    copies: dict[Path, bytes] = {}
    for name in (name.removesuffix(".boda") for name in names):
        if name not in library:
            hint = did_you_mean(name, library)
            raise InputError(Diagnostic("unknown-name", f'the library has no station "{name}"', suggestion=hint))
        companions = [library[name].with_suffix(suffix) for suffix in (".ops", ".csv")]
        for source in [*map(Path, api.load(library[name]).files), *companions]:
            if source.exists():
                copies[folder / source.resolve().relative_to(root)] = source.read_bytes()
    for target, content in copies.items():
        if target.exists() and files.read_bytes(target) != content:
            message = "this file exists and differs from the library's"
            hint = "copy to another folder with --to"
            raise InputError(Diagnostic("file-exists", message, Location(str(target)), hint))
    for target, content in copies.items():
        files.make_folder(target.parent)
        files.write(target, content)
    return list(copies)
