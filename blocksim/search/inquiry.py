"""Searches further machines of a station, for the hazards that its own rules leave open."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from blocksim.base import cores
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.kernel.clauses import as_clauses, as_cubes
from blocksim.kernel.findings import Findings, Topic, findings_of, needs_long_train, no_findings, rules_about, topic_of
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine, Rule
from blocksim.search.guesses.long_trains import lengthened
from blocksim.search.prover import INTERRUPTED, INTERRUPTS, Prover
from blocksim.station.design import Station


class Inquiry:
    """Works under the assumptions with some `titles`. If `certified`, its findings keep their invariants."""

    def __init__(self, station: Station, titles: Collection[str], clock: Clock, certified: bool = False) -> None:
        self._station = station
        self._titles = titles
        self._clock = clock
        self._certified = certified
        self._begun: dict[tuple[frozenset[Topic], bool], Callable[[], Findings]] = {}
        self.interrupted = False

    @contextmanager
    def ahead(self, topics: Collection[Topic], long_trains: bool) -> Iterator[None]:
        """Begins on another core with a question that is likely to be asked."""

        def work() -> Findings:
            inquiry = Inquiry(self._station, self._titles, self._clock.silent(), self._certified)
            return inquiry.decide(topics, long_trains)

        with cores.meanwhile(work) as result:
            self._begun[frozenset(topics), long_trains] = result
            yield

    def decide(self, topics: Collection[Topic], long_trains: bool, like: Prover | None = None) -> Findings:
        """Returns what the kernel finds of some topics. The search may begin from the cubes of a prover `like` it."""
        required = [topic.hazard for topic in topics if topic.in_full]
        if long_trains:
            required.append("long-train")
        try:
            with self._clock.alarm():
                if self.interrupted:
                    raise KeyboardInterrupt
                self._clock.say("deriving the rules for " + ("long trains" if long_trains else "further hazards"))
                if begun := self._begun.pop((frozenset(topics), long_trains), None):
                    return begun()
                machine = compile_station(self._station, self._titles, required=required)
                rules = rules_about(machine, topics)
                seed = _carried_over(like, machine) if like and rules else ()
                prover = Prover(machine, self._clock, rules, moot=partial(_moot, rules), seed=seed)
        except (TimeUp, *INTERRUPTS) as stop:
            self.interrupted = not isinstance(stop, TimeUp)
            return no_findings(self._titles, required, topics, stop.reason if isinstance(stop, TimeUp) else INTERRUPTED)
        prover.verdicts()
        self.interrupted = prover.stopped == INTERRUPTED
        return findings_of(prover.agenda.ledger, topics, prover.stopped, self._certified)


def _moot(rules: list[Rule], refuted: Rule, verdict: Verdict) -> list[Rule]:
    """One refutation settles its topic. If long trains break a rule that all stations have, it settles the question."""
    topic = topic_of(refuted)
    if needs_long_train(verdict) and not topic.in_full:
        return rules
    return [rule for rule in rules if topic_of(rule) == topic]


def _carried_over(prover: Prover, machine: Machine) -> Iterable[Iterable[int]]:
    """Returns the cubes of another machine of the same station, as far as they are likely to hold in this one."""
    lengthening = machine.railway.long_trains and not prover.machine.railway.long_trains
    if not lengthening or prover.has_fields or prover.searched:
        with suppress(KeyError):
            cubes = as_cubes(machine, as_clauses(prover.machine, prover.invariant))
            return lengthened(machine, cubes) if lengthening else cubes
    return ()
