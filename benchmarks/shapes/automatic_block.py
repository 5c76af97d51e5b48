"""A one-way line with three-aspect automatic signals, each with its own relay case."""

from .plan import at_least


def automatic_block(signals):
    at_least(1, signals=signals)
    sections = " ".join(f"s{number}" for number in range(signals + 1))
    lines = ['station "Automatic block"', "end In entry", "end Out exit", f"section {sections}"]
    lines.append(f"track In {sections} Out")
    for number in range(1, signals + 1):
        lines += _signal(number, has_rear=number > 1, has_next=number < signals)
    return "\n".join(lines) + "\n"


def _signal(number, has_rear, has_next):
    proceed = f"proceed when P{number}.green lit, " if has_next else ""
    yield f"signal A{number} from s{number - 1} to s{number} shows {proceed}caution when P{number}.yellow lit"
    if has_rear:
        yield f"line L{number}"
    yield f"post P{number} {{"
    yield "battery B"
    yield "lamp red yellow green"
    yield f"track circuit T on s{number} works t"
    yield "relay H up works h g" if has_rear else "relay H up works h"
    yield "relay D up works d" if has_next else "relay D works d"
    yield "joint p x"
    yield "E B p"
    yield "(t) p -/{H E}"
    yield "(h) p {red E}/x"
    yield "(d) x {yellow E}/{green E}"
    if has_rear:
        yield f"(g) p -/L{number}"
    if has_next:
        yield f"L{number + 1} D E"
    yield "}"
