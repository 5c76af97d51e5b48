"""Hazards on the command line: the options that require them, and their table."""

import re
import textwrap

import click

from blocksim.base.diagnostics import listed
from blocksim.base.languages import translated
from blocksim.base.messages import gettext
from blocksim.cli.console import Command, say
from blocksim.kernel.verdicts import Hazard, Proof
from blocksim.machine.core import Machine
from blocksim.station.hazards import ON_REQUEST, hazards_named
from blocksim.views.report.hazards import cause, standing
from blocksim.views.report.verdict_words import verdict_word

DEMANDS_SHOWN = 2
_WIDTH = 16
_COLOURS = {"proved": "proved", "refuted": "refuted", "undecided": "undecided", "not shown": "undecided"}


def options(command: Command) -> Command:
    """Adds --strict and --require to a command."""
    strict = click.option("--strict", is_flag=True, help="Require every hazard in full.")
    some = click.option("--require", multiple=True, metavar="HAZARD,...", help=f"Such as {listed(ON_REQUEST, 'or')}.")
    return strict(some(command))


def asked_for(strict: bool, require: tuple[str, ...]) -> frozenset[str]:
    """Returns the ids of the hazards that those two options name."""
    named = hazards_named(words_of(require))
    return hazards_named(["all"]) if strict else named


def words_of(lists: tuple[str, ...]) -> list[str]:
    """Returns the words of options that are lists with commas. An empty one gives an empty word, which is refused."""
    return [word for text in lists for word in re.findall(r"[^,\s]+", text) or [""]]


def show_table(machine: Machine, proof: Proof) -> None:
    """Prints the table of hazards. What has been said of one hazard is not said again of the next."""
    said: dict[str, str] = {}
    absent = [hazard.hazard for hazard in proof.hazards if hazard.verdict == "absent" and not hazard.notes]
    for hazard in proof.hazards:
        if hazard.hazard in absent:
            continue
        words = standing(hazard)
        if others := dict.fromkeys(said[advice] for advice in hazard.advice if advice in said):
            words = gettext("{verdict} (see {hazards})", verdict=words, hazards=listed(others))
        say(words, f"{hazard.hazard:{_WIDTH}}", colour=_COLOURS.get(hazard.verdict))
        _details(machine, hazard, said)
    if absent:
        _indented(", ".join(absent) + ": " + verdict_word("absent"), -_WIDTH)
    say()


def _details(machine: Machine, hazard: Hazard, said: dict[str, str]) -> None:
    """Prints what stands under a verdict. `said` has for each text the hazard under which it was first printed."""
    if hazard.reason:
        _indented(cause(hazard), 2)
    for title in hazard.rests_on:
        if hazard.rests_on_exact or title not in said:
            _indented(gettext('"{title}"', title=title), 2)
        if said.setdefault(title, hazard.hazard) == hazard.hazard:
            demands = machine.rule_book[title]
            for demand in demands[:DEMANDS_SHOWN]:
                _indented(demand, 4)
            if len(demands) > DEMANDS_SHOWN:
                _indented(gettext("and {number:,} more", number=len(demands) - DEMANDS_SHOWN), 4)
    for text in (*hazard.advice, *hazard.notes):
        if said.setdefault(text, hazard.hazard) == hazard.hazard:
            _indented(text, 2)


def _indented(text: str, more: int) -> None:
    indent = " " * (_WIDTH + more)
    say(textwrap.fill(translated(text), 118, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False))
