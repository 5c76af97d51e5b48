"""`blocksim prove`."""

import time
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import NoReturn

import click

from blocksim import api
from blocksim.api.proofs import as_options
from blocksim.api.reports import proof_page
from blocksim.base.diagnostics import Diagnostic, InputError, Location, did_you_mean
from blocksim.base.messages import gettext, pgettext
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.cli import console, hazards
from blocksim.cli.assumptions import assumptions_json
from blocksim.cli.causes import show_first_found
from blocksim.cli.console import say
from blocksim.cli.time_out import Stopwatch, ran_out, what_might_help
from blocksim.cli.verdicts import show_proof, show_title
from blocksim.design.mend.cures import Cause
from blocksim.design.mend.telling import doubts_of, open_causes
from blocksim.kernel.conclusion import OUT_OF_TIME
from blocksim.kernel.ledger import asks_anything
from blocksim.kernel.verdicts import Proof
from blocksim.language.syntax import folded
from blocksim.machine.compile import compile_interlocking, compile_station
from blocksim.machine.core import Machine, Rule
from blocksim.search.whole_proof import TO_COMPILE, prove_machine
from blocksim.simulation.engine.replay import refutation_text


@click.command()
@console.station_file
@click.option("--report", type=console.PATH, metavar="OUT.html", help="Write the proof report.")
@click.option("--faults", is_flag=True, help="Put the table of single faults into the report.")
@click.option("--junit", type=console.PATH, metavar="OUT.xml", help="Write the verdicts as JUnit XML.")
@click.option("--trace", type=console.PATH, metavar="OUT.ops", help="Save the shortest refutation as a sequence.")
@click.option("--certificate", type=console.PATH, metavar="OUT", help="Save the proof, for `verify`.")
@click.option("--rule", metavar="TEXT", help="Decide only the rules with this in their name.")
@hazards.options
@click.option("--quick", is_flag=True, help="Decide only what is required.")
@console.timeout
@console.unbound
@click.option("--explore", type=click.IntRange(0), metavar="STATES", help="How far to look for anything stuck.")
@click.option("--all", "every", is_flag=True, help="Pursue each rule past a first failure, and list each in full.")
@console.as_json
@console.encoding
@console.language
def prove(
    file: Path,
    report: Path | None,
    faults: bool,
    junit: Path | None,
    trace: Path | None,
    certificate: Path | None,
    rule: str | None,
    strict: bool,
    require: tuple[str, ...],
    quick: bool,
    timeout: float | None,
    unbound: bool,
    explore: int | None,
    every: bool,
    as_json: bool,
    encoding: str | None,
) -> None:
    """Decide every rule and hazard, for sequences of any length."""
    if faults and not report:
        raise click.UsageError('--faults goes with --report; "blocksim faults" prints the table')
    outputs = {"--report": report, "--junit": junit, "--trace": trace, "--certificate": certificate}
    start = time.monotonic()
    with console.reading(as_json):
        with console.progress() as tell:
            stopwatch = Stopwatch(tell)
            clock = Clock(timeout, stopwatch.tell)
            try:
                with clock.alarm(TO_COMPILE):
                    station = api.load(file, encoding=encoding)
                    console.say_notes(station.notes)
                    console.refuse_clashing(outputs, station.files)
                    required = station.required | hazards.asked_for(strict, require)
                    machine = compile_station(station, not unbound, required=required)
            except TimeUp:
                _give_up(OUT_OF_TIME, as_json)
            rules = _chosen(machine, rule)
            if not as_json:
                show_title(machine)
            show_first = partial(show_first_found, machine, error=as_json)
            proof = prove_machine(machine, clock, rules, explore, quick, pursue=every, tell=show_first)
            slowest = stopwatch.slowest()
        seconds_left = None if timeout is None else timeout - (time.monotonic() - start)
        causes = _causes(machine, proof, encoding, seconds_left, with_cures=not (quick or rule or unbound))
        if not as_json:
            show_proof(machine, proof, causes, every)
        if ran_out(proof):
            console.say_wrapped(slowest + " " + what_might_help(proof), pgettext("margin", "note"), error=as_json)
        if trace:
            _save_trace(machine, proof, trace)
        if report:
            options = as_options(
                rule=rule,
                timeout=timeout,
                explore=explore,
                require=require,
                strict=strict,
                quick=quick,
                bound=not unbound,
                pursue=every,
            )
            console.write(report, _report(machine, proof, options, faults, causes), station.files)
        if junit:
            from blocksim.views.report.junit import junit as as_junit

            console.write(junit, as_junit(proof, station.title or file.name), station.files)
        if certificate:
            _save_certificate(machine, proof, certificate)
    if as_json:
        console.say_json(to_json(proof, machine, causes))
    console.finish(console.STATUS[proof.verdict])


def _causes(
    machine: Machine, proof: Proof, encoding: str | None, seconds: float | None, with_cures: bool
) -> Sequence[Cause]:
    """Returns the causes of what is refuted or open, with the cures that are found in so many seconds."""
    if proof.verdict != "refuted":
        return open_causes(machine.station, proof)
    from blocksim.design.mend.diagnosis import diagnosis
    from blocksim.design.mend.flawed_station import FlawedStation
    from blocksim.language.rewriting import whole_text

    def original() -> FlawedStation:
        return FlawedStation(whole_text(Path(machine.station.files[0]), encoding), machine.required, api.loads)

    return diagnosis(machine, proof, original if with_cures else None, seconds)


def _give_up(proof: Proof, as_json: bool) -> NoReturn:
    if as_json:
        console.say_json(to_json(proof))
    else:
        say(
            proof.gaps[0] + " " + gettext("No file is written. Give a longer --timeout."),
            pgettext("margin", "undecided"),
        )
    console.finish(console.UNDECIDED)


def _report(machine: Machine, proof: Proof, options: str, with_faults: bool, causes: Sequence[Cause]) -> str:
    table = None
    if with_faults:
        with console.progress() as tell:
            bound = bool(machine.assumptions)
            table = api.try_faults(machine.station, require=machine.required, assumptions=bound, progress=tell)
    return proof_page(machine, proof, options, table, causes)


def _chosen(machine: Machine, text: str | None) -> list[Rule] | None:
    """Returns the rules that have a text in their name, or None for all if there is no text."""
    if text is None:
        return None
    every = list(machine.rules)
    if "fail-safe" in machine.required:
        every += compile_interlocking(machine.station, required=machine.required).rules
    rules = [rule for rule in every if text.lower() in rule.name.lower() or folded(text) in folded(rule.name)]
    if not rules:
        hint = did_you_mean(text, (rule.name for rule in every))
        at = Location(machine.station.files[0])
        raise InputError(Diagnostic("unknown-name", f'no rule has "{text}" in its name', at, hint))
    if len(rules) < len(every):
        machine.monitor.gaps.append(gettext('Only the rules with "{text}" in their name were decided.', text=text))
    return rules


def _save_trace(machine: Machine, proof: Proof, path: Path) -> None:
    refuted = [rule for rule in proof.rules if rule.safety and rule.verdict == "refuted"]
    if not refuted:
        say(gettext("No safety rule was refuted, so {path} was not written.", path=path), error=True)
        return
    first = min(refuted, key=lambda rule: len(rule.trace))
    console.write(path, refutation_text(machine, first.name, first.steps), machine.station.files, ".ops")


def _save_certificate(machine: Machine, proof: Proof, path: Path) -> None:
    if proof.certificate:
        console.write(path, proof.certificate, machine.station.files)
    elif asks_anything(machine):
        say(gettext("Not every rule was proved, so {path} was not written.", path=path), error=True)
    else:
        say(gettext("There was no safety rule to prove, so {path} was not written.", path=path), error=True)


def to_json(proof: Proof, machine: Machine | None = None, causes: Sequence[Cause] = ()) -> dict[str, object]:
    return {
        "verdict": proof.verdict,
        "hazards": [vars(hazard) for hazard in proof.hazards],
        "rules": [vars(rule) for rule in proof.rules],
        "causes": [asdict(cause) for cause in causes],
        "assumptions": proof.assumptions,
        "assumed": assumptions_json(machine) if machine else [],
        "trusted": proof.trusted,
        "unneeded": proof.unneeded,
        "unreached": proof.unreached,
        "gaps": proof.gaps,
        "import": [finding.message for finding in doubts_of(machine.station)] if machine else [],
        "standstill": proof.standstill and asdict(proof.standstill),
        "deadlock": proof.deadlock and asdict(proof.deadlock),
    }
