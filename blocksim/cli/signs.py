"""`blocksim signs`."""

from pathlib import Path

import click

from blocksim import api
from blocksim.cli import console
from blocksim.cli.console import say
from blocksim.language.printer import print_sign
from blocksim.language.reader import read_station
from blocksim.language.typeset import latex, stacked

form_option = click.option(
    "--form", type=click.Choice(["boda", "latex", "stacked"]), default="boda", help="As a station, or typeset."
)
TYPESET = {"latex": latex, "stacked": stacked}


@click.command()
@console.station_file
@console.output
@form_option
@click.option("--plain", is_flag=True, help="Merge coil by coil as Boda did, with no search for fewer contacts.")
@console.as_json
@console.encoding
def signs(
    file: Path, output: Path | None, force: bool, form: str, plain: bool, as_json: bool, encoding: str | None
) -> None:
    """Derive the signs of every post that has only formulas, and print the whole station."""
    from blocksim.design.signs.editing import sources, with_signs

    with console.reading(as_json):
        station = read_station(file, encoding)
        console.say_notes(station.notes)
        derivation = api.derivation_of(station, plain)
        posts = derivation.station.posts
        if form == "boda":
            text = with_signs(station, derivation, encoding)
        else:
            gap = "\n\n" if form == "stacked" else "\n"
            blocks = (gap.join([f"{p.name}:", *(TYPESET[form](p, sign) for sign in p.signs)]) for p in posts if p.signs)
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
