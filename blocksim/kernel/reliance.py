"""Which assumptions the proof of each hazard rests on. The search chooses which to try it without."""

from collections import defaultdict

from blocksim.kernel.findings import Findings, Topic, worst
from blocksim.kernel.replay import disregarded
from blocksim.kernel.survey import Survey
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.compile import compile_station
from blocksim.station.hazards import ON_REQUEST


class Reliance:
    """Takes in further proofs of hazards that a survey has proved, each under some of the assumptions."""

    def __init__(self, survey: Survey) -> None:
        self._bound = compile_station(survey.machine.station, required=ON_REQUEST)
        self._holding = {topic for topic, verdict in survey.short.items() if verdict.verdict == "proved"}
        self._one_needed: dict[str, list[frozenset[str]]] = defaultdict(list)
        self.titles = tuple(self._bound.rule_book)
        self.needs: dict[str, frozenset[str]] = {}
        """For a hazard, titles under which it is proved. One that is left out may need all."""

    def topics_of(self, hazard: str) -> set[Topic]:
        """Returns what has to be proved again for a hazard. For `long-train` it is all that holds with short ones."""
        return {topic for topic in self._holding if hazard in (topic.hazard, "long-train")}

    def rest_on_all(self, hazard: str) -> None:
        """Notes that the search has no fewer assumptions left to try."""
        self.needs[hazard] = frozenset(self.titles)

    def take(self, hazard: str, findings: Findings) -> tuple[Verdict | None, frozenset[str]]:
        """Returns the verdict on a hazard under fewer assumptions, and the others that a refutation goes against."""
        topics = self.topics_of(hazard)
        if not topics <= findings.asked or findings.with_long_trains != (hazard == "long-train"):
            raise ValueError(f"the findings do not cover {hazard}")
        verdict = worst(found for topic, found in findings.verdicts.items() if topic in topics)
        if verdict is None or verdict.verdict == "proved":
            self.needs[hazard] = findings.assumptions
            return verdict, frozenset()
        against = frozenset(disregarded(self._bound, verdict.steps)) - findings.assumptions
        against = against or frozenset(self.titles) - findings.assumptions
        if verdict.verdict == "refuted":
            self._one_needed[hazard].append(against)
        return verdict, against

    def is_exact(self, hazard: str) -> bool:
        """Returns whether each assumption that a hazard rests on is the only one of them to stop some refutation."""
        needs = self.needs[hazard]
        refutations = [
            against for other, own in self._one_needed.items() if hazard in (other, "long-train") for against in own
        ]
        return all(any(against & needs == {title} for against in refutations) for title in needs)
