"""What each statement and step is for, in an example and a sentence."""

from typing import NamedTuple

from blocksim.language.grammar import Context
from blocksim.language.steps import SEQUENCE_STEPS

STATEMENTS = {
    "station": ('station "title"', "The title of the file."),
    "include": ('include "parts/posts.boda"', "Reads another file. The path is relative to this one."),
    "define": ("define post Cabin(wire) { … }", "A post or a station that can be placed many times."),
    "place": ("place Aheim is Halt(L2)", "Places a defined station. Its names get a prefix: Aheim.platform."),
    "line": ("line L1 L2", "Wires between posts."),
    "cable": ("cable L1 L2", "Lines that run together, so that they can cross."),
    "post": ('post S "title" { … }', "One instrument with its operator (Blockwerk)."),
    "ground": ("ground frame G released by Box.9 { … }", "A post whose levers work only while it is released."),
    "operation": ('operation "title" by S.T { S: c m1 L1 }', "What a key is meant to do, in formulas for each post."),
    "field": ("field m free", "A block field (Blockfeld), and its state at rest."),
    "key": ("key T blocks m works u", "A key (Blocktaste), with its fields and contacts."),
    "bell": ("bell W", "A bell (Wecker)."),
    "joint": ("joint b", "A point of wiring."),
    "contact": ("contact u when m rod down", "A contact that is pressed while the condition holds."),
    "battery": ("battery B", "Direct current for relays, lamps and bells."),
    "lamp": ("lamp red", "A lamp, which is lit while it has current."),
    "flasher": ("flasher F", "Makes a lamp flash if all its current passes here."),
    "relay": ("relay R works r1 r2", "A relay, which is up while its coil has current."),
    "mechanical": ("mechanical key lock on T after k", "T works only after the lever was reversed and restored."),
    "electric": ("electric key lock on T after K", "T works only after a train has passed the rail contact."),
    "repetition": ("repetition lock on k until m blocked", "One pull of the lever, until the field is next blocked."),
    "lever": ("lever k1 k2", "Levers (Hebel) that are normal or reversed, or that have three positions."),
    "slide": ("slide S moved by k1, k2", "A slide (Schieber), which is moved while any of its movers is."),
    "lock": ("lock k1 needs W1+", "Locking: needs, excludes, holds, or one of."),
    "end": ("end West entry", "The open line, where trains enter and leave."),
    "buffer": ("buffer Stop", "A buffer stop."),
    "section": ("section west track1", "Plain track."),
    "track": ("track West west", "Pieces that follow each other. In a post: track circuit T on west works t."),
    "points": ("points W1 tip west normal track1 reversed track2 by A.w1", "Points (Weiche)."),
    "trap": ("trap points T tip yard normal spur reversed link", "Points that keep vehicles off the running line."),
    "crossing": ("crossing X from a to b, c to d", "A diamond crossing."),
    "slip": ("slip D from a to b, c to d", "A crossing that, reversed, joins a to d and c to b."),
    "single": ("single slip D from a to b, c to d", "A crossing that, reversed, joins a to d."),
    "derailer": ("derailer G from a to b", "Trains pass it only while it is reversed."),
    "rail": ("rail contact K from W1 to track1", "Pressed under a train that crosses there in that direction."),
    "signal": ("signal A from west to W1 by A.k", "A signal for trains that cross there."),
    "distant": ("distant signal V for A by A.v", "Announces a signal. Trains do not stop at it."),
    "shunt": ("shunt signal 6 from yard to link", "A disc or ground signal (Sperrsignal)."),
    "slotted": ("slotted signal A from a to b by West.3, East.5", "Clear only while each of the levers is reversed."),
    "limit": ("limit of shunt L from down to link", "A shunt signal that is fixed at stop."),
    "route": ("route a1 from A to track1 flank W3+", "A route (Fahrstraße). It locks nothing by itself."),
    "draw": ("draw track2 above track1", "A hint for the track plan."),
    "facing": ("facing point lock Box.4 on 5", "A bolt that holds the points while its lever is reversed."),
    "locking": ("locking bar Box.4 on 5", "The lever cannot be moved while a train is on these pieces."),
    "slow": ("slow points W1", "Points or barriers that take time to move."),
    "level": ("level crossing LC on road", "A level crossing (Bahnübergang)."),
    "wagons": ("wagons in yard", "Vehicles may be left in these sections."),
    "token": ("token T for s1 between West and East", "Token instruments for a single line."),
    "staff": ("staff S for s1 between West and East", "A staff for a single line. Only a train takes it along."),
    "release": ("release key K in Box, Frame", "A key that is carried from one lock to the other."),
    "timed": ("timed release R after A", "Runs for a time after the signal is put back, or a train comes before it."),
    "sectional": ("sectional release on a1", "The route is released piece by piece behind the train."),
    "direction": ("direction relays on s1 s2", "They remember which way the line is given."),
    "detect": ("detect trains in west W1", "The sections that have a track circuit. Also: everywhere, no trains."),
    "replace": ("replace A when W1 occupied", "Puts the signal to stop (Haltfall) until it is worked again."),
    "fouling": ("fouling track1 at W1", "Track that lies too close to the points."),
    "aspect": ("aspect main promises next clear", "What an aspect tells the driver."),
    "never": ('never "title": A clear and B clear', "A rule: no sequence leads to this."),
    "always": ('always "title": A stop or W1+', "A rule: this holds after any sequence."),
    "possible": ('possible "title": A clear', "A rule: some sequence leads to this."),
    "assume": ('assume "title": reverse A only when t empty', "What people keep to where no lock makes them."),
    "rule": ("rule book usual", "Assumes the usual rules, or some of them."),
    "require": ("require flank, overlap", "Further hazards that the proof must exclude."),
    "measure": ("measure track1: length 400 m, speed 60 km/h", "Figures of track, for traffic."),
    "train": ("train goods: length 300 m, speed 40 km/h, braking 0.3 m/s2", "A type of train, for traffic."),
    "duration": ("duration points: 8 s", "How long an operator's step takes."),
    "finding": ('finding warning "code" "text"', "Something that check reports until the line is deleted."),
}
"""An example and the meaning of each statement, by its first word."""

CHECKS = {
    "expect": ("expect A.m1 free", 'The condition holds. Also: expect refused STEP, and expect broken "rule".'),
    "why": ("why reverse A.k", "Lists all that holds the step back, and changes nothing."),
    "at": ("at 08:15:00", "Nothing is done until then. A step may follow."),
    "without": ("without assumptions", "The whole sequence may go against the rule book."),
}
"""The same for the lines of a sequence that are no steps."""

STEPS = {
    "press": "Presses a key.",
    "let": "Lets go of a key.",
    "crank": "One full train of pulses from the post's inductor.",
    "block": "Press, crank, let go.",
    "ring": "Press, crank, let go.",
    "reverse": "Pulls a lever.",
    "restore": "Puts a lever back.",
    "set": "Throws a lever of three positions.",
    "move": "Throws a lever either way.",
    "pass": "A train passes the signal.",
    "enter": "A train comes in from a line end.",
    "put": "On a closed layout, a train stands there from the start.",
    "advance": "The head of the train runs into the next piece.",
    "vacate": "The tail of the train leaves the piece.",
    "stretch": "The head of a long train runs on while its tail is still further back.",
    "sight": "The driver sees the signal clear.",
    "slide": "The train cannot stop at the signal that was put back, and slides past it.",
    "setback": "The train that slid past the signal has stopped, and is set back behind it.",
    "run": "The train goes on until it is wholly there.",
    "turn": "The train turns round.",
    "halt": "The train comes to a stand, to be shunted.",
    "uncouple": "The train leaves wagons.",
    "couple": "The train takes on all that stands there.",
    "start": "The further train is ready to go.",
    "take": "Takes a token or key out.",
    "insert": "Puts a token or key in.",
    "wait": "Until all that is slow has come to rest, or for a time: wait 30 s.",
    "pick": "One relay picks up.",
    "drop": "One relay drops.",
    "watch": "Notes how a loop of relays stands.",
    "unseal": "Breaks the seal and frees the field by hand.",
    "surge": "The foreign voltage on the line alternates.",
    "disturb": "The detector shows a train that is not there.",
    "recover": "The detector shows the truth again.",
    "inject": "A fault strikes.",
    "mend": "A fault is mended.",
    "follow": "Slow points or barriers reach their position.",
    "expire": "A timed release runs out.",
    "report": "Tells an interlocking that runs without trains what a detector shows.",
    "hand": "Tells an interlocking that runs without trains that a driver is handed the token.",
    "receive": "Tells an interlocking that runs without trains that a driver gives the token up.",
    "break": "The crank is broken off before that field has moved.",
}
"""The meaning of each step, by its first word."""


class Explanation(NamedTuple):
    """What the editor tells about the first word of a statement or a step."""

    example: str
    meaning: str


def explanation(word: str, context: Context) -> Explanation | None:
    """Returns the explanation of a word that begins a line, or None if no such line begins with it."""
    if context == "sequence":
        forms = [str(form) for form in SEQUENCE_STEPS if form.verb.split()[0] == word]
        if forms:
            return Explanation("\n".join(forms), STEPS[word])
    told = CHECKS if context == "sequence" else STATEMENTS
    return Explanation(*told[word]) if word in told else None
