"""`blocksim lock`."""

from collections import defaultdict
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import NoReturn

import click

from blocksim.api.locking import dispensable, findings_of, marked_text
from blocksim.base import files, interrupts
from blocksim.base.diagnostics import Diagnostic, listed
from blocksim.base.messages import gettext, joined, ngettext, pgettext, sentence_case
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.cli import console, hazards
from blocksim.cli.assumptions import assumption_lines
from blocksim.cli.console import say
from blocksim.cli.prove import to_json
from blocksim.cli.time_out import ran_out
from blocksim.design.lock.design import MANNERS, DesignedText
from blocksim.design.signalling.options import RELEASES, DesignOptions, Release
from blocksim.design.signalling.running import RUNNINGS, Running
from blocksim.design.signalling.whole_design import WholeDesign, whole_design
from blocksim.language.reader import read_station
from blocksim.language.rewriting import whole_text
from blocksim.station.hazards import ON_REQUEST

SHOWN = 8
WITH_SIGNALS = 120.0
"""The time limit in seconds for a design with --signals, unless one is given. A whole layout may be far too large."""
_TOO_LARGE = gettext(
    "Give a longer --timeout, or make it smaller: run lines one way with --running one-way, leave out yards and "
    "staging that need no signals, or lock each station by itself. In JMRI, store a copy without those tracks."
)
_NOTE = pgettext("margin", "note")
_UNDECIDED = pgettext("margin", "undecided")
_REFUTED = pgettext("margin", "refuted")


@click.command()
@console.station_file
@console.output
@click.option(
    "--manner",
    type=click.Choice(list(MANNERS), case_sensitive=False),
    help="A route-setting plant, a lever frame with track circuits or a purely mechanical one, or Boda's cabin. "
    "The default is the manner of an earlier design in the file, or else plant.",
)
@click.option(
    "--without", multiple=True, metavar="HAZARD,...", help=f"Do not guard against {listed(ON_REQUEST, 'or')}."
)
@click.option("--signals", is_flag=True, help="First place the signals that the track needs, beside those that it has.")
@click.option("--running", type=click.Choice(RUNNINGS), help="For --signals: how lines are run. Else two-way.")
@click.option("--anew", is_flag=True, help="Set aside the routes, locks and signal logic, and design afresh.")
@click.option("--caution/--no-caution", default=None, help="For --anew: give imported light signals a caution aspect.")
@click.option("--release", type=click.Choice(RELEASES), help="Whether a plant frees its routes by sections or whole.")
@click.option("--unproved", is_flag=True, help="Write the design even if it is not proved.")
@console.timeout
@console.as_json
@console.encoding
@console.language
def lock(
    file: Path,
    output: Path | None,
    force: bool,
    manner: str | None,
    without: tuple[str, ...],
    signals: bool,
    running: Running | None,
    anew: bool,
    caution: bool | None,
    release: Release | None,
    unproved: bool,
    timeout: float | None,
    as_json: bool,
    encoding: str | None,
) -> None:
    """Design the routes and locking from the track and signals, and prove them."""
    if running and not signals:
        raise click.UsageError("--running goes with --signals")
    if caution is not None and not anew:
        raise click.UsageError("--caution goes with --anew")
    if release and manner not in (None, "plant"):
        raise click.UsageError("--release goes with the manner plant")
    options = DesignOptions((running or "two-way") if signals else None, anew, release, caution)
    with console.reading(as_json):
        try:
            unguarded = dispensable(hazards.words_of(without))
        except ValueError as error:
            raise click.UsageError(str(error)) from None
        with console.progress() as tell:
            clock = Clock(WITH_SIGNALS if timeout is None and signals else timeout, tell)
            station = read_station(file, encoding)
            console.say_notes(station.notes)
            if output:
                files.refuse_overwriting(output, station.files)
            try:
                whole = whole_design(whole_text(file, encoding), str(file), manner, unguarded, clock, options)
            except TimeUp as limit:
                _give_up(limit, as_json)
        interrupts.check()
        found = whole.locked
        findings = findings_of(found, station.files)
        _tell_of_the_plan(whole, not output or as_json)
        _tell(found, findings, not output or as_json)
        if found.proof.verdict != "proved" and not unproved:
            refusal = gettext("No file is written. With --unproved it is, for `prove` to show why.")
            say(refusal, error=not output or as_json)
        text = marked_text(found) if unproved or found.proof.verdict == "proved" else None
        if text and (output or not as_json):
            console.write_station(output, text, force, station.files)
        if text and output and whole.plan.signals:
            _draw(found, output.with_name(f"{output.stem}-signals.svg"), force, station.files)
    if as_json:
        designed = {"routes": found.routes, "closed": found.closed, "findings": [f.to_json() for f in findings]}
        placed = [asdict(signal) for signal in whole.plan.signals]
        plan = {"signals": placed, "set_aside": whole.plan.set_aside, "forbidden": whole.forbidden}
        console.say_json({**to_json(found.proof, found.machine), **designed, **plan, "station": text})
    console.finish(console.STATUS[found.proof.verdict])


def _give_up(limit: TimeUp, as_json: bool) -> NoReturn:
    # Translators: the limit is a clause such as "the time limit was reached".
    sentence = gettext("{limit} before there was a design. No file is written.", limit=limit.reason)
    say(sentence_case(sentence), _UNDECIDED, error=True)
    console.say_wrapped(_TOO_LARGE, _NOTE, error=True)
    if as_json:
        console.say_json({"verdict": "undecided", "findings": [], "station": None})
    console.finish(console.UNDECIDED)


def _draw(found: DesignedText, path: Path, force: bool, inputs: tuple[str, ...]) -> None:
    """Writes the track plan with its new signals, unless that would replace a file without leave."""
    from blocksim.views.report.drawing_files import plan_file

    if path.exists() and not force:
        say(gettext("{path} is there already, so the plan is not drawn. With --force it is.", path=path), error=True)
    elif drawing := plan_file(found.machine):
        console.write(path, drawing, inputs, ".svg")


def _tell_of_the_plan(whole: WholeDesign, aside: bool) -> None:
    """Prints what was set aside, what the design forbids instead, and where each new signal went."""
    if whole.plan.set_aside:
        # Translators: the things are a list such as "2 routes and 5 locks".
        say(gettext("Set aside {things}.", things=listed(whole.plan.set_aside)), error=aside)
    for sentence in whole.forbidden:
        console.say_wrapped(sentence, pgettext("margin", "forbids"), aside)
    for signal in whole.plan.signals:
        say(str(signal), pgettext("margin", "placed"), aside)


def _tell_findings(findings: list[Diagnostic], aside: bool) -> None:
    by_kind = defaultdict(list)
    for finding in findings:
        by_kind[finding.kind].append(finding)
    for kind, alike in by_kind.items():
        say(joined("\n", map(str, alike[:SHOWN])), error=aside)
        if len(alike) > SHOWN:
            more = gettext("and {number:,} more of {kind} (--json lists them)", number=len(alike) - SHOWN, kind=kind)
            say(more, error=aside)


def _tell(found: DesignedText, findings: list[Diagnostic], aside: bool) -> None:
    """Prints how the design stands. If standard output is for the station, this goes `aside` to standard error."""
    proof = found.proof
    tell = partial(say, error=aside)
    _tell_findings(findings, aside)
    gaps = dict.fromkeys([*proof.gaps, *(text for hazard in proof.hazards for text in hazard.advice)])
    for text in gaps:
        tell(text, pgettext("margin", "not shown"))
    if proof.verdict != "proved":
        for rule in [rule for rule in proof.rules if rule.verdict == proof.verdict][:3]:
            tell(rule.name + ": " + rule.reason, _REFUTED if rule.verdict == "refuted" else _UNDECIDED)
        tell(_what_was_designed(found))
        if ran_out(proof):
            console.say_wrapped(_TOO_LARGE, _NOTE, aside)
        return
    tell(_what_was_designed(found) + " " + _what_was_proved(found))
    if gaps:
        tell(gettext("Some things are not shown, so this does not show that the station is safe."))
    if rest := [hazard for hazard in ON_REQUEST if hazard not in found.machine.required]:
        tell(gettext("Not excluded in full: {hazards}.", hazards=listed(rest)))
    for line in assumption_lines(found.machine, gettext("The proof assumes:") + " "):
        tell(line)
    tell(gettext("A proof is about the model in this file. It is no safety approval."))


def _what_was_designed(found: DesignedText) -> str:
    routes = len(found.routes)
    match found.proof.verdict:
        case "refuted":
            return ngettext(
                "Designed {number:,} route and the locking, but it is refuted.",
                "Designed {number:,} routes and the locking, but it is refuted.",
                routes,
            )
        case "undecided":
            return ngettext(
                "Designed {number:,} route and the locking, but it is undecided.",
                "Designed {number:,} routes and the locking, but it is undecided.",
                routes,
            )
    return ngettext("Designed {number:,} route and the locking.", "Designed {number:,} routes and the locking.", routes)


def _what_was_proved(found: DesignedText) -> str:
    rules = len(found.proof.rules)
    if not found.closed:
        return ngettext("{number:,} rule is proved.", "All {number:,} rules are proved.", rules)
    return ngettext(
        "{number:,} rule is proved, with {hazards} in full.",
        "All {number:,} rules are proved, with {hazards} in full.",
        rules,
        hazards=listed(found.closed),
    )
