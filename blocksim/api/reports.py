"""Results as pages, and in a notebook."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from blocksim.api.faults import FaultTable
from blocksim.api.traffic import Traffic
from blocksim.base import interrupts, languages
from blocksim.kernel.verdicts import Proof, Subject
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.station.design import Station

if TYPE_CHECKING:
    from blocksim.design.mend.cures import Cause


@interrupts.remembered()
def html_report(result: Proof | Traffic, *, faults: FaultTable | None = None, language: str = "en") -> str:
    """Returns the report on a proof or a timed run, as one page that needs no other file. Save it as UTF-8.

    The report on a proof can have the table of the same station's `faults` in it, and be in another `language`,
    such as "de". Raises ValueError if there is no such language.
    """
    from blocksim.design.mend.diagnosis import diagnosis

    if isinstance(result, Traffic) and faults is None:
        return result._page
    if not isinstance(result, Proof):
        raise TypeError("a report is on a Proof, with or without faults, or on Traffic")
    if not result._subject:
        raise ValueError("the time was up before there was anything to report")
    machine = _machine(result._subject)
    if faults and replace(faults._station, requirements=()) != replace(result._subject.station, requirements=()):
        raise ValueError("the faults are those of another station")
    with languages.speaking(language):
        return proof_page(machine, result, result._subject.options, faults, diagnosis(machine, result))


def proof_page(
    machine: Machine, proof: Proof, options: str, faults: FaultTable | None, causes: "Sequence[Cause]"
) -> str:
    """Returns the report. Its locking table comes from a new checker, since the proof's own keeps to its time limit."""
    from blocksim.kernel.clauses import as_cubes
    from blocksim.kernel.fast_checker import FastChecker
    from blocksim.views.report.proof_report import proof_report

    checker = None
    if proof._invariant is not None:
        checker = FastChecker(machine)
        checker.assume(as_cubes(machine, proof._invariant))
    certificate = proof.certificate
    drawn = replace(proof, _checker=checker, _certify=(lambda: certificate) if certificate else None)
    if faults:
        return proof_report(machine, drawn, f"{options} --faults", faults.outcomes, causes)
    return proof_report(machine, drawn, options, None, causes)


@interrupts.remembered()
def notebook_html(thing: object) -> str:
    """Returns the cell of a notebook for a station, a timed run or a proof."""
    from blocksim.views.report import notebook

    if isinstance(thing, Station):
        return notebook.of_station(thing)
    if isinstance(thing, Traffic):
        return notebook.of_traffic(thing.diagram, thing.troubles, thing.notes)
    assert isinstance(thing, Proof)
    return notebook.of_proof(thing, thing._subject and _machine(thing._subject))


def _machine(subject: Subject) -> Machine:
    station = subject.station
    return compile_station(station, subject.assumptions, required=station.required | subject.required)
