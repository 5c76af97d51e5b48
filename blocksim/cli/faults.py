"""`blocksim faults`."""

import re
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

import click

from blocksim import api
from blocksim.api.faults import TIMEOUT, FaultTable, chosen_faults, fault_table
from blocksim.base import files
from blocksim.base.diagnostics import counted
from blocksim.cli import console, hazards
from blocksim.cli.console import say
from blocksim.machine.faults.kinds import KINDS, Fault
from blocksim.simulation.engine.replay import refutation_text
from blocksim.views.report.hazards import left_out

if TYPE_CHECKING:
    from blocksim.design.faults.analysis import Analysis, Outcome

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
    from blocksim.design.faults.analysis import Analysis, rows
    from blocksim.formats.sheets.spreadsheets import write_csv, write_xlsx

    with console.reading(as_json):
        station = api.load(file, encoding=encoding).requiring(hazards.asked_for(strict, require))
        console.say_notes(station.notes)
        for output in filter(None, [csv, xlsx]):
            files.refuse_overwriting(output, station.files)
        chosen = chosen_faults(station, kinds, together)
        if only_list:
            if as_json:
                console.say_json({"faults": [_named(fault) for fault in chosen]})
            else:
                say("\n".join(f"{fault!s:36} {fault.text}" for fault in chosen))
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
        for outcome in outcomes:
            if traces and outcome.effect == "unsafe":
                files.make_folder(traces)
                name = re.sub(r"[^\w.]+", "-", " and ".join(map(str, outcome.faults)))[:200]
                files.write(
                    traces / f"{name}.ops",
                    refutation_text(analysis.machine, outcome.rule, outcome.trace),
                    station.files,
                )
    if as_json:
        both = [{"faults": list(map(_named, o.faults)), **_effect(o)} for o in outcomes[len(chosen) :]]
        one = [{**_named(outcome.faults[0]), **_effect(outcome)} for outcome in outcomes[: len(chosen)]]
        sound = {
            "refuted_without_fault": table.refuted_without_fault,
            "unusable_without_fault": table.unusable_without_fault,
        }
        gaps = {"gaps": analysis.machine.gaps, "uncovered_hazards": left_out(analysis.machine)}
        console.say_json({"faults": one, "pairs": both, **sound, **gaps})
    console.finish(console.STATUS[table.verdict])


def _named(fault: Fault) -> dict[str, object]:
    return {
        "kind": fault.kind,
        "parts": fault.parts,
        "position": fault.position,
        "name": str(fault),
        "text": fault.text,
    }


def _effect(outcome: "Outcome") -> dict[str, object]:
    return {"effect": outcome.effect, "rule": outcome.rule, "reason": outcome.reason, "trace": outcome.trace}


def _show(analysis: "Analysis", table: FaultTable, every: bool) -> None:
    from blocksim.design.faults.analysis import EFFECTS

    outcomes = table.outcomes
    for name in table.refuted_without_fault:
        say(f"with no fault at all, so it is left out below: {name}", "refuted")
    for name in table.unusable_without_fault:
        say(f"with no fault at all, so no fault is found to block it: {name}", "refuted")
    if open_rules := [rule for rule in analysis.sound if rule.verdict == "undecided"]:
        say(f"with no fault at all: {counted(len(open_rules), 'rule')} ({open_rules[0].reason})", "undecided")
    for effect in EFFECTS:
        found = [outcome for outcome in outcomes if outcome.effect == effect]
        for outcome in found if every else found[:SHOWN]:
            name = " and ".join(map(str, outcome.faults))
            results = {"unsafe": f'breaks "{outcome.rule}"', "blocking": f"no longer: {outcome.rule}"}
            say(
                f"{name:30} {results.get(effect) or outcome.reason or ' and '.join(f.text for f in outcome.faults)}",
                effect,
            )
            if outcome.trace and (every or outcome is found[0]):
                say(f"{'':41}{'; '.join(outcome.trace)}")
        if len(found) > SHOWN and not every:
            say(f"and {len(found) - SHOWN:,} more (--all lists them)", effect)
    for gap in table.gaps:
        say(gap, "not shown")
    effects = Counter(outcome.effect for outcome in outcomes)
    tally = ", ".join(f"{effects[effect]:,} {effect}" for effect in EFFECTS if effects[effect] or effect == "unsafe")
    assumed = counted(len(analysis.machine.rule_book), "assumption")
    say(f"\n{len(outcomes):,} tried, under {assumed}: {tally}. This is about the model, and is no safety approval.")
