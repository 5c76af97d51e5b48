"""What a dog chart says in words: its notes, and its list of parts."""

from collections import defaultdict
from typing import NamedTuple

from blocksim.base.diagnostics import counted, listed
from blocksim.design.frame.channels import Bridle
from blocksim.design.frame.dog_chart import DogChart
from blocksim.design.frame.tappet_locks import Term
from blocksim.views.builder.measures import Measures
from blocksim.views.builder.tray import letter_of

NO_APPROVAL = "The proof is about the model. It is no safety approval, and says nothing of clearances or strength."


class BarRow(NamedTuple):
    """One bar in the list of parts."""

    name: str
    channel: int
    left: str
    right: str
    swingers: str
    lengths: str


def summary(chart: DogChart) -> str:
    """Returns a sentence on the size of a chart."""
    bars, channels = counted(len(chart.bars), "bar"), counted(chart.channels, "channel")
    return f"{counted(chart.locks, 'lock')} take {bars} in {channels}, with up to {chart.bridles} bridles to a channel."


def totals(chart: DogChart) -> str:
    dogs = [dog for laid in chart.bars for dog in (*laid.bar.left, *laid.bar.right)]
    bridles = [bridle for laid in chart.bars for bridle in laid.bridles]
    counts = {
        "tappet": len(chart.frame.levers),
        "bridle": len(bridles),
        "dog": len(dogs),
        "port": sum(len(chart.ports(dog)) for dog in dogs),
        "swinger": sum(len(laid.bar.swingers) for laid in chart.bars),
        "butt": sum(len(bridle.butts) for bridle in bridles),
    }
    return f"In all: {listed([counted(count, noun) for noun, count in counts.items() if count], most=len(counts))}."


def notes(chart: DogChart, measures: Measures, travel: float) -> list[str]:
    pitches = f"Levers are {measures.lever_pitch:g} mm apart, and channels {measures.channel_pitch:g} mm."
    found = [
        f"Scale {measures.scale_in_words}. {pitches} All levers are normal, and a pull moves its tappet down the page.",
        f"A tappet travels {travel * measures.channel_pitch:.4g} mm. With a longer travel, see that no port passes "
        "the dog of another channel.",
        "A dog is driven out while it faces no port. A bar jams when dogs on the left and on the right are both out. A "
        "swinger passes the push on only while it lies in its channel.",
        "The chart is proved to allow just the throws that the locks between the levers allow. A lock that follows "
        "from others has no dog of its own.",
        NO_APPROVAL,
    ]
    levers = chart.frame.levers
    for number, laid in enumerate(chart.bars, start=1):
        posts = {levers[term.lever].post for term in (*laid.bar.left, *laid.bar.right, *laid.bar.when)}
        if len(posts) > 1:
            found.append(f"B{number} joins levers of different frames, so it needs rodding or a release between them.")
    return found


def bar_rows(chart: DogChart, measures: Measures) -> list[BarRow]:
    levers = chart.frame.levers

    def dogs(terms: tuple[Term, ...]) -> str:
        return ", ".join(f"{levers[dog.lever].number} ({_ports(chart, dog)})" for dog in terms)

    def length(bridle: Bridle) -> str:
        return f"{(bridle.end.place - bridle.start.place + 1) * measures.lever_pitch:g}"

    rows = []
    for number, laid in enumerate(chart.bars, start=1):
        bar = laid.bar
        swingers = ", ".join(f"{levers[each.lever].number} ({letter_of(each.positions[0])})" for each in bar.swingers)
        lengths = ", ".join(map(length, laid.bridles))
        rows.append(BarRow(f"B{number}", laid.channel, dogs(bar.left), dogs(bar.right), swingers, lengths))
    return rows


def tappet_rows(chart: DogChart) -> list[tuple[str, str]]:
    """Returns each lever whose tappet is to be cut, with what it has in each channel."""
    cuts: dict[str, list[str]] = defaultdict(list)
    for laid in chart.bars:
        for side, dogs in (("left", laid.bar.left), ("right", laid.bar.right)):
            for dog in dogs:
                is_long = any(term.lever == dog.lever for term in laid.bar.when)
                cuts[dog.lever].append(f"{laid.channel} {side} {_ports(chart, dog)}{' as one port' if is_long else ''}")
        for swinger in laid.bar.swingers:
            cuts[swinger.lever].append(f"{laid.channel} swinger {letter_of(swinger.positions[0])}")
    return [(lever.number, "; ".join(cuts[name])) for name, lever in chart.frame.levers.items() if name in cuts]


def _ports(chart: DogChart, dog: Term) -> str:
    return " ".join(map(letter_of, chart.ports(dog)))
