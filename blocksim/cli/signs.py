"""`blocksim signs` and `blocksim formulas`."""

from pathlib import Path

import click

from blocksim import api
from blocksim.cli import console
from blocksim.cli.console import say
from blocksim.language.printer import print_operation, print_sign
from blocksim.language.reader import read_station
from blocksim.language.typeset import latex, stacked
from blocksim.machine.compile import compile_station
from blocksim.station.apparatus import Key, Sign
from blocksim.station.design import Station

_form = click.option(
    "--form", type=click.Choice(["boda", "latex", "stacked"]), default="boda", help="As a station, or typeset."
)
_TYPESET = {"latex": latex, "stacked": stacked}


@click.command()
@console.station_file
@console.output
@_form
@click.option("--plain", is_flag=True, help="Merge coil by coil as Boda did, with no search for fewer contacts.")
@console.as_json
@console.encoding
def signs(
    file: Path, output: Path | None, force: bool, form: str, plain: bool, as_json: bool, encoding: str | None
) -> None:
    """Derive the signs of every post that has only formulas, and print the whole station."""
    from blocksim.signs.editing import sources, with_signs

    with console.reading(as_json):
        station = read_station(file, encoding)
        console.say_notes(station.notes)
        derivation = api.derivation_of(station, plain)
        posts = derivation.station.posts
        if form == "boda":
            text = with_signs(station, derivation, encoding)
        else:
            gap = "\n\n" if form == "stacked" else "\n"
            blocks = (
                gap.join([f"{p.name}:", *(_TYPESET[form](p, sign) for sign in p.signs)]) for p in posts if p.signs
            )
            text = "\n\n".join(blocks) + "\n"
        if form != "boda" and not output and not as_json:
            say(text.removesuffix("\n"))
        elif output or not as_json:
            console.write_station(output, text, force, station.files)
    if as_json:
        derived = [
            {
                "post": post.name,
                "contacts": sum(len(sign.fractions) for sign in post.signs),
                "minimal": derivation.minimal[post.name],
                "signs": [{"sign": print_sign(s, post.own), "from": sources(station, post, s)} for s in post.signs],
            }
            for post in posts
            if post.name in derivation.minimal
        ]
        console.say_json({"findings": [], "posts": derived, "station": text})


@click.command()
@console.station_file
@_form
@console.as_json
@console.encoding
def formulas(file: Path, form: str, as_json: bool, encoding: str | None) -> None:
    """List the formulas that each key really produces, from the signs alone."""
    from blocksim.signs.tracing import traced

    with console.reading(as_json):
        station = api.load(file, encoding=encoding)
        console.say_notes(station.notes)
        operations = traced(compile_station(station, rules=False))
    posts = {post.name: post for post in station.posts}
    if not operations:
        say(f"There are no formulas: {_why_none(station)}.", error=True)
    if as_json:
        listed = [
            {
                "title": o.title,
                "key": o.key,
                "with": [f"{atom.part} {atom.state}" for atom in o.given],
                "formulas": [[f.post, " ".join(map(posts[f.post].own, f.chain))] for f in o.formulas],
            }
            for o in operations
        ]
        return console.say_json({"operations": listed})
    for operation in operations:
        lines = print_operation(operation, posts)
        if form != "boda":
            lines[1:-1] = [f"  {f.post}: {_TYPESET[form](posts[f.post], Sign(f.chain))}" for f in operation.formulas]
        say("\n".join([*lines, ""]))
    return None


def _why_none(station: Station) -> str:
    if not any(post.signs for post in station.posts):
        return "the station has no block circuits, as no post has signs"
    return "no key sends current through a coil" if station.every(Key) else "the station's circuits have no key"
