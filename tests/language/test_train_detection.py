"""The statements for track circuits, replacement and timers, and the steps that report to an interlocking."""

import pytest

import blocksim
from blocksim.base.diagnostics import InputError
from blocksim.language.printer import fingerprint, station_text
from blocksim.language.sequence import parse_sequence
from blocksim.station.steps import Step

FORK = """end West entry; end X Y exit
section approach main branch
section throat; section link in throat
track West approach link; track main X; track branch Y
points P tip link normal main reversed branch in throat
signal A from approach to link; signal B from main to X; signal Z from branch to Y fixed
route a1 from A to B; distant signal V for B
"""
NEXT_LINE = FORK.count("\n") + 1
ALL = {"approach", "throat", "main", "branch"}
HALT = """define station Halt {{
  section yard; section near far in yard; section platform
  track near far platform
  signal A from far to platform
  {}
}}
section between; place One is Halt; place Two is Halt
"""


def error_in(text):
    with pytest.raises(InputError) as raised:
        blocksim.loads(text)
    (error,) = raised.value.diagnostics
    return error


@pytest.mark.parametrize(
    ("lines", "sections"),
    [
        ("", set()),
        ("detect trains in main throat; detect trains in approach", {"main", "throat", "approach"}),
        ("detect trains everywhere", ALL),
        ("detect no trains; locking bar P on link", set()),
        ("lock main occupied holds A", ALL),
        ("replace A when P occupied", ALL),
        ("replace A when not P normal", set()),
        ("timed release T after A when approach empty", ALL),
        ("timed release T after A", set()),
        ("timed release T before B", ALL),
        ("sectional release", ALL),
        ("direction relays on approach link", ALL),
        ("post S { track circuit T on main }", ALL),
        ("level crossing LC on main when approach occupied", ALL),
        ('assume "t": reverse A only when main empty; never "t": main occupied; locking bar P on P', set()),
        ("aspect clear of A promises main empty", set()),
        ("detect trains everywhere; post S { track circuit T on link P }", ALL),
    ],
)
def test_the_track_circuits_are_those_that_are_stated_or_else_all_or_none(lines, sections):
    station = blocksim.loads(FORK + lines)
    assert station.track_circuits == sections
    assert blocksim.loads(station_text(station)) == station


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("lock main occupied holds A", "main has no track circuit"),
        ("lock A needs B when main empty", "main has no track circuit"),
        ("replace A when branch occupied", "branch has no track circuit"),
        ("timed release T after A when main empty", "main has no track circuit"),
        ("signal C shows clear when main empty", "main has no track circuit"),
        ("post S { track circuit T on main }", "nothing would work S.T"),
        ("sectional release", "no train could release route a1"),
        ("timed release T before B", "no train would start T"),
        ("lock P occupied holds P", "P lies in section throat"),
        ("post S { track circuit T on link }", "link lies in section throat"),
        ("detect trains in link", "link lies in section throat"),
    ],
)
def test_apparatus_cannot_ask_about_track_that_has_no_track_circuit_of_its_own(line, cause):
    error = error_in(f"{FORK}{line}\ndetect trains in approach throat")
    assert (error.kind, error.at.line) == ("no-track-circuit", NEXT_LINE)
    assert cause in error.message


def test_rules_and_assumptions_may_speak_of_any_track():
    rules = 'never "t": link occupied and main occupied; assume "t": reverse A only when P empty'
    assert not blocksim.loads(f"{FORK}detect no trains; {rules}").track_circuits


@pytest.mark.parametrize(
    ("lines", "kind", "cause"),
    [
        ("detect no trains\ndetect trains in main", "said-twice", "detected in main"),
        ("detect trains in West", "wrong-kind", "line end"),
        ("replace Z when main occupied", "wrong-track", "Z is fixed"),
        ("replace P when main occupied", "wrong-kind", "no signal"),
        ("replace Q when R clear", "unknown-name", "no signal"),
        ("replace A when A passed", "circular", "A moves A"),
        ("replace A when B clear\nreplace B when A clear", "circular", "nothing can move itself"),
        ("replace A when C clear\nsignal C shows clear when A clear", "circular", "nothing can move itself"),
        ("replace A when main approached", "wrong-kind", "no apparatus knows"),
        ("timed release T after A when A obstructed", "wrong-kind", "no apparatus knows"),
        ("timed release T before V", "wrong-track", "distant signal V"),
        ("timed release T before C\nsignal C from West to approach", "wrong-track", "no track lies before"),
    ],
)
def test_what_could_not_be_built_is_refused_at_its_line(lines, kind, cause):
    with pytest.raises(InputError) as raised:
        blocksim.loads(FORK + lines)
    error = raised.value.diagnostics[0]
    assert (error.kind, error.at.line) == (kind, NEXT_LINE)
    assert cause in error.message


def test_signals_may_be_replaced_by_each_others_levers():
    assert blocksim.loads(FORK + "replace A when B reversed; replace B when A reversed").gear


@pytest.mark.parametrize(
    ("inside", "outside", "sections"),
    [
        ("detect trains everywhere", "", {"One.yard", "One.platform", "Two.yard", "Two.platform"}),
        ("detect trains in platform; replace A when platform occupied", "", {"One.platform", "Two.platform"}),
        ("detect no trains", "detect trains in between", {"between"}),
        ("detect no trains", "", set()),
        ("timed release T before A", "detect trains in One.yard, Two.yard", {"One.yard", "Two.yard"}),
    ],
)
def test_a_definition_speaks_for_the_station_that_is_placed(inside, outside, sections):
    station = blocksim.loads(HALT.format(inside) + outside)
    assert station.track_circuits == sections
    assert blocksim.loads(station_text(station)) == station


def test_a_placed_station_without_track_circuits_gets_none_from_outside():
    assert error_in(HALT.format("detect no trains") + "detect trains everywhere").kind == "said-twice"


def test_each_new_statement_changes_the_fingerprint():
    lines = ["", "detect no trains", "detect trains in main", "replace A when P-", "timed release T before B"]
    lines += ["timed release T after A", "timed release T after A when P+"]
    assert len({fingerprint(blocksim.loads(FORK + line)) for line in lines}) == len(lines)


@pytest.mark.parametrize("word", ["detect", "trains", "everywhere", "no", "replace", "before", "report", "hand"])
def test_the_new_words_are_still_names(word):
    as_section = f"""end W E; section a {word}; track W a {word} E; signal S from a to {word}
        detect trains in {word} a; replace S when {word} occupied; wagons in {word}
        post P {{ battery B; lamp {word}\n{word} B E }}"""
    as_signal = f"""end W E; section a b; track W a b E; signal {word} from a to b; lever k
        replace {word} when k; timed release T before {word}; timed release U after {word} when {word} stop"""
    as_timer = f"lever k; signal S; timed release {word} after S; lock {word} holds k"
    for text in (as_section, as_signal, as_timer):
        station = blocksim.loads(text)
        assert word in station.named
        assert blocksim.loads(station_text(station)) == station


REPORTING = FORK + "rail contact C from link to P; level crossing LC on main; token T for main between Up and Down"


@pytest.mark.parametrize(
    "text",
    [
        *("report main occupied", "report P empty", "report P moving", "report LC closed", "report C pressed"),
        *("report A passed", "hand T Up", "receive T Down"),
    ],
)
def test_the_steps_that_tell_an_interlocking_of_its_inputs_are_read(text):
    (line,) = parse_sequence(text, blocksim.loads(REPORTING))
    assert line.step == Step(*text.split()) == Step.parse(text)


@pytest.mark.parametrize(
    "text", ["report main normal", "report P left", "report A clear", "hand T home", "report T Up"]
)
def test_nothing_is_reported_that_no_detector_shows(text):
    with pytest.raises(InputError):
        parse_sequence(text, blocksim.loads(REPORTING))
