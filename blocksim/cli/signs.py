"""`blocksim signs`."""

from pathlib import Path

import click

from blocksim import api
from blocksim.cli import console
from blocksim.cli.console import say
from blocksim.design.signs.editing import sources, with_signs
from blocksim.language.reader import read_station
from blocksim.language.typeset import latex, stacked
from blocksim.language.writer import Writer
from blocksim.station.apparatus import Post
from blocksim.station.design import Station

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
    with console.reading(as_json):
        station = read_station(file, encoding)
        console.say_notes(station.notes)
        derivation = api.derivation_of(station, plain)
        posts = derivation.station.posts
        text = with_signs(station, derivation, encoding) if form == "boda" else _typeset(posts, form)
        if form != "boda" and not output and not as_json:
            say(text.removesuffix("\n"))
        elif output or not as_json:
            console.write_station(output, text, force, station.files)
    if as_json:
        minimal = derivation.minimal
        derived = [_to_json(station, post, minimal[post.name]) for post in posts if post.name in minimal]
        console.say_json({"findings": [], "posts": derived, "station": text})


def _typeset(posts: tuple[Post, ...], form: str) -> str:
    """Returns the signs of each post that has any, under its name."""
    gap = "\n\n" if form == "stacked" else "\n"
    blocks = []
    for post in posts:
        if post.signs:
            blocks.append(gap.join([f"{post.name}:", *(TYPESET[form](post, sign) for sign in post.signs)]))
    return "\n\n".join(blocks) + "\n"


def _to_json(station: Station, post: Post, minimal: bool) -> dict[str, object]:
    writer = Writer(post.own)
    return {
        "post": post.name,
        "contacts": sum(len(sign.fractions) for sign in post.signs),
        "minimal": minimal,
        "signs": [{"sign": writer.statement(sign), "from": sources(station, post, sign)} for sign in post.signs],
    }
