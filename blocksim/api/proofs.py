"""Proofs, and the check of their certificates."""

import shlex
from collections.abc import Callable, Iterable
from dataclasses import replace

from blocksim.api.arguments import demand_station
from blocksim.base import interrupts
from blocksim.kernel.verdicts import Proof, Subject
from blocksim.machine.compile import compile_station
from blocksim.station.design import Station
from blocksim.station.hazards import hazards_named


@interrupts.remembered()
def prove(
    station: Station,
    *,
    timeout: float | None = None,
    assumptions: bool = True,
    explore: int | None = None,
    progress: Callable[[str], None] | None = None,
    require: Iterable[str] = (),
    quick: bool = False,
    pursue: bool = False,
) -> Proof:
    """Decide every rule and hazard, for sequences of any length. What is not decided in time is undecided.

    `require` names hazards that are to count in full, or "all". If `quick`, those that do not count are not decided.
    A rule that is costly to decide after a first failure stays undecided, unless the proof is to `pursue` it.
    """
    from blocksim.base.time_limit import Clock, TimeUp
    from blocksim.kernel.conclusion import OUT_OF_TIME
    from blocksim.search.whole_proof import TO_COMPILE, prove_machine

    demand_station(station)
    clock, required = Clock(timeout, progress), hazards_named(require)
    try:
        with clock.alarm(TO_COMPILE):
            machine = compile_station(station, assumptions, required=station.required | required)
    except TimeUp:
        return OUT_OF_TIME
    options = as_options(
        timeout=timeout, explore=explore, require=sorted(required), quick=quick, bound=assumptions, pursue=pursue
    )
    proof = prove_machine(machine, clock, explore=explore, quick=quick, pursue=pursue)
    return replace(proof, _subject=Subject(station, required, assumptions, options))


def as_options(
    *,
    rule: str | None = None,
    timeout: float | None = None,
    explore: int | None = None,
    require: Iterable[str] = (),
    strict: bool = False,
    quick: bool = False,
    bound: bool = True,
    pursue: bool = False,
) -> str:
    """Returns the options of the command that repeats a proof, for its report."""
    given = {"--rule": rule and shlex.quote(rule), "--timeout": timeout, "--explore": explore}
    words = [f"{name} {value}" for name, value in given.items() if value is not None]
    words += [f"--require {shlex.quote(text)}" for text in require]
    flags = {"--strict": strict, "--quick": quick, "--without-assumptions": not bound, "--all": pursue}
    words += [flag for flag, is_given in flags.items() if is_given]
    return "".join(f" {word}" for word in words)


def verify(station: Station, certificate: str) -> list[str]:
    """Returns the objections to the text of a certificate: none if it proves every rule. Raises InputError."""
    from blocksim.kernel.certificate import read_certificate
    from blocksim.kernel.verification import verify_certificate

    demand_station(station)
    with interrupts.remembered():
        return verify_certificate(station, read_certificate(certificate, "<text>")).objections
