"""What happens to the trains themselves: they meet, run through points, or strike one that stands foul."""

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Accident, Case
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.rules.groups import FOULING, MEETING, RUNNING_THROUGH
from blocksim.station.track import Crossing, Passage, Points


def derive_mishaps(builder: MachineBuilder) -> None:
    """Lets each action in which a train comes to harm break a rule."""
    for action, piece, is_collision in builder.mishaps:
        if is_collision:
            title = gettext("no two trains meet in {section}", section=piece.section)
            rule = builder.rules.named(title, MEETING, piece.at, piece.section)
        else:
            name = gettext("no train runs through {piece} lying wrong", piece=piece.name)
            rule = builder.rules.named(name, RUNNING_THROUGH, piece.at, piece.name)
        action.add_accident(Accident(TRUE, rule, action.story))


def derive_foulings(builder: MachineBuilder) -> None:
    """Lets a train inside the fouling point (Grenzzeichen) block the other ways over the points or crossing."""
    logic = builder.logic
    for fouling in builder.station.foulings:
        name, junction = fouling.junction, builder.station.named[fouling.junction]
        assert isinstance(junction, Points | Crossing)
        others = [passage for passage in junction.passages if fouling.pieces[0] not in (passage.one, passage.other)]
        passing = logic.any(_train_on(builder, name, passage) for passage in others)
        for piece in fouling.pieces:
            strikes = logic.all([passing, builder.state(piece, "occupied")])
            text = gettext("a train on {name} strikes another that stands foul in {piece}", name=name, piece=piece)
            case = Case(strikes, text)
            title = gettext("no train runs over {name} while another is foul of it in {piece}", name=name, piece=piece)
            builder.rules.forbid(name, title, FOULING, [case])


def _train_on(builder: MachineBuilder, junction: str, passage: Passage) -> int:
    """Returns the literal that some of a train is on one passage over points or a crossing, heading either way."""
    railway, trains = builder.railway, []
    for neighbour in (passage.one, passage.other):
        trains.append(railway.wholly_beyond.get((neighbour, junction), FALSE))
        trains.append(railway.train_across((neighbour, junction)))
        trains.append(railway.train_across((junction, neighbour)))
    return builder.logic.all([builder.logic.any(trains), builder.machine.lies(junction, passage.position)])
