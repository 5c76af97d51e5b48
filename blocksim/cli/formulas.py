"""`blocksim formulas`."""

from pathlib import Path

import click

from blocksim import api
from blocksim.cli import console
from blocksim.cli.console import say
from blocksim.cli.signs import TYPESET, form_option
from blocksim.design.signs.tracing import traced
from blocksim.language.writer import write
from blocksim.machine.compile import compile_station
from blocksim.station.apparatus import Key, Post, Sign
from blocksim.station.design import Operation, Station


@click.command()
@console.station_file
@form_option
@console.as_json
@console.encoding
def formulas(file: Path, form: str, as_json: bool, encoding: str | None) -> None:
    """List the formulas that each key really produces, from the signs alone."""
    with console.reading(as_json):
        station = api.load(file, encoding=encoding)
        console.say_notes(station.notes)
        operations = traced(compile_station(station, rules=False))
    posts = {post.name: post for post in station.posts}
    if not operations:
        say(f"There are no formulas: {_why_none(station)}.", error=True)
    if as_json:
        console.say_json({"operations": [_to_json(operation, posts) for operation in operations]})
        return
    for operation in operations:
        lines = write(operation).split("\n")
        if form != "boda":
            lines[1:-1] = [f"  {f.post}: {TYPESET[form](posts[f.post], Sign(f.chain))}" for f in operation.formulas]
        say("\n".join([*lines, ""]))


def _to_json(operation: Operation, posts: dict[str, Post]) -> dict[str, object]:
    return {
        "title": operation.title,
        "key": operation.key,
        "with": [f"{atom.part} {atom.state}" for atom in operation.given],
        "formulas": [[f.post, " ".join(map(posts[f.post].own, f.chain))] for f in operation.formulas],
    }


def _why_none(station: Station) -> str:
    if not any(post.signs for post in station.posts):
        return "the station has no block circuits, as no post has signs"
    return "no key sends current through a coil" if station.every(Key) else "the station's circuits have no key"
