"""`blocksim check`."""

from collections import Counter
from functools import partial
from pathlib import Path

import click

from blocksim import api
from blocksim.base.diagnostics import Diagnostic, counted
from blocksim.cli import console
from blocksim.cli.console import say

SHOWN_OF_A_KIND = 20


@click.command()
@console.station_file
@console.as_json
@console.encoding
def check(file: Path, as_json: bool, encoding: str | None) -> None:
    """Find errors that need no search: in wiring, formulas and locking."""
    with console.reading(as_json):
        findings = api.check(api.load(file, encoding=encoding))
    if as_json:
        console.say_json({"findings": [finding.to_json() for finding in findings]})
    else:
        show_findings(findings)
    console.finish(console.AT_FAULT if any(finding.severity == "error" for finding in findings) else console.HOLDS)


def show_findings(findings: list[Diagnostic], error: bool = False) -> None:
    tell = partial(say, error=error)
    kinds: Counter[str] = Counter()
    for finding in findings:
        kinds[finding.kind] += 1
        if kinds[finding.kind] <= SHOWN_OF_A_KIND:
            tell(str(finding))
    for kind, number in kinds.items():
        if number > SHOWN_OF_A_KIND:
            tell(f"... and {number - SHOWN_OF_A_KIND:,} more of the kind {kind}; --json lists them all")
    severities = Counter(finding.severity for finding in findings)
    tally = f"{counted(severities['error'], 'error')}, {counted(severities['warning'], 'warning')}"
    tell(f'{tally}. Whether the rules hold is for "blocksim prove" to decide.')
