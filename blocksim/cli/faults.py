"""`blocksim faults`."""

import re
from collections import Counter
from pathlib import Path

import click

from blocksim import api
from blocksim.api.faults import TIMEOUT, FaultTable, chosen_faults, fault_table
from blocksim.base import files
from blocksim.base.diagnostics import counted
from blocksim.cli import console, hazards
from blocksim.cli.console import say
from blocksim.design.faults.analysis import EFFECTS, Analysis, Outcome, rows
from blocksim.formats.sheets.spreadsheets import write_csv, write_xlsx
from blocksim.machine.faults.kinds import KINDS, Fault
from blocksim.machine.rules.trust import every_assumption
from blocksim.simulation.engine.replay import refutation_text
from blocksim.views.report.hazards import left_out

SHOWN = 40


@click.command()
@console.station_file
@click.option("--kinds", metavar="KIND,...", help=f"Only these of: {', '.join(KINDS)}.")
@click.option("--together", metavar="LINE,...", multiple=True, help="Lines that run together, and so can cross.")
@click.option("--pairs", "in_pairs", is_flag=True, help="Also each hidden fault with a second one.")
@click.option("--list", "only_list", is_flag=True, help="Name the faults without trying them.")
@click.option("--csv", type=console.PATH, metavar="OUT.csv", help="The whole table.")
@click.option("--xlsx", type=console.PATH, metavar="OUT.xlsx", help="The whole table, as a workbook.")
@click.option("--traces", type=console.PATH, metavar="FOLDER", help="A .ops file for each unsafe fault.")
@click.option("--timeout", type=click.FloatRange(0), default=TIMEOUT, show_default=True, help="Seconds for each fault.")
@click.option("--all", "every", is_flag=True, help="List every fault, and each sequence.")
@hazards.options
@console.unbound
@console.as_json
@console.encoding
def faults(
    file: Path,
    kinds: str | None,
    together: tuple[str, ...],
    in_pairs: bool,
    only_list: bool,
    csv: Path | None,
    xlsx: Path | None,
    traces: Path | None,
    timeout: float,
    every: bool,
    strict: bool,
    require: tuple[str, ...],
    unbound: bool,
    as_json: bool,
    encoding: str | None,
) -> None:
    """Try every single fault: is it unsafe, does it block the working, or does it stay hidden?"""
    with console.reading(as_json):
        station = api.load(file, encoding=encoding).requiring(hazards.asked_for(strict, require))
        console.say_notes(station.notes)
        console.refuse_clashing({"--csv": csv, "--xlsx": xlsx, "--traces": traces}, station.files)
        chosen = chosen_faults(station, kinds, together)
        if only_list:
            _list(chosen, as_json)
            return
        with console.progress() as tell:
            analysis = Analysis(station, not unbound, timeout)
            table = fault_table(analysis, chosen, in_pairs, tell)
        outcomes = list(table.outcomes)
        if not as_json:
            _show(analysis, table, every)
        if csv:
            console.write(csv, write_csv(rows(outcomes)), station.files)
        if xlsx:
            console.write(xlsx, write_xlsx(rows(outcomes), "Faults"), station.files)
        if traces:
            _save_traces(analysis, outcomes, traces)
    if as_json:
        console.say_json(_to_json(analysis, table))
    console.finish(console.STATUS[table.verdict])


def _list(chosen: list[Fault], as_json: bool) -> None:
    if as_json:
        console.say_json({"faults": [_named(fault) for fault in chosen]})
    else:
        say("\n".join(f"{fault!s:36} {fault.text}" for fault in chosen))


def _save_traces(analysis: Analysis, outcomes: list[Outcome], folder: Path) -> None:
    for outcome in outcomes:
        if outcome.effect == "unsafe":
            files.make_folder(folder)
            name = re.sub(r"[^\w.]+", "-", _name(outcome))[:200]
            text = refutation_text(analysis.machine, outcome.rule, outcome.steps)
            files.write(folder / f"{name}.ops", text, analysis.station.files)


def _name(outcome: Outcome) -> str:
    return " and ".join(map(str, outcome.faults))


def _to_json(analysis: Analysis, table: FaultTable) -> dict[str, object]:
    singles = [outcome for outcome in table.outcomes if len(outcome.faults) == 1]
    pairs = [outcome for outcome in table.outcomes if len(outcome.faults) > 1]
    return {
        "faults": [{**_named(outcome.faults[0]), **_effect(outcome)} for outcome in singles],
        "pairs": [{"faults": list(map(_named, outcome.faults)), **_effect(outcome)} for outcome in pairs],
        "refuted_without_fault": table.refuted_without_fault,
        "unusable_without_fault": table.unusable_without_fault,
        "gaps": analysis.machine.monitor.gaps,
        "uncovered_hazards": left_out(analysis.machine),
    }


def _named(fault: Fault) -> dict[str, object]:
    return {
        "kind": fault.kind,
        "parts": fault.parts,
        "position": fault.position,
        "name": str(fault),
        "text": fault.text,
    }


def _effect(outcome: Outcome) -> dict[str, object]:
    return {"effect": outcome.effect, "rule": outcome.rule, "reason": outcome.reason, "trace": outcome.trace}


def _show(analysis: Analysis, table: FaultTable, every: bool) -> None:
    outcomes = table.outcomes
    for name in table.refuted_without_fault:
        say(f"with no fault at all, so it is left out below: {name}", "refuted")
    for name in table.unusable_without_fault:
        say(f"with no fault at all, so no fault is found to block it: {name}", "refuted")
    if open_rules := [rule for rule in analysis.sound if rule.verdict == "undecided"]:
        say(f"with no fault at all: {counted(len(open_rules), 'rule')} ({open_rules[0].reason})", "undecided")
    for effect in EFFECTS:
        _show_outcomes([outcome for outcome in outcomes if outcome.effect == effect], every)
    for gap in table.gaps:
        say(gap, "not shown")
    effects = Counter(outcome.effect for outcome in outcomes)
    tally = ", ".join(f"{effects[effect]:,} {effect}" for effect in EFFECTS if effects[effect] or effect == "unsafe")
    assumed = counted(len(every_assumption(analysis.machine)), "assumption")
    say(f"\n{len(outcomes):,} tried, under {assumed}: {tally}. This is about the model, and is no safety approval.")


def _show_outcomes(alike: list[Outcome], every: bool) -> None:
    """Prints outcomes that have one effect, with the sequence of the first, or of `every` one."""
    shown = alike if every else alike[:SHOWN]
    for outcome in shown:
        say(f"{_name(outcome):30} {_result(outcome)}", outcome.effect)
        if outcome.trace and (every or outcome is alike[0]):
            say(f"{'':41}{'; '.join(outcome.trace)}")
    if len(alike) > len(shown):
        say(f"and {len(alike) - len(shown):,} more (--all lists them)", alike[0].effect)


def _result(outcome: Outcome) -> str:
    if outcome.effect == "unsafe":
        return f'breaks "{outcome.rule}"'
    if outcome.effect == "blocking":
        return f"no longer: {outcome.rule}"
    return outcome.reason or " and ".join(fault.text for fault in outcome.faults)
