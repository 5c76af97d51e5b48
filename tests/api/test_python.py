"""The Python interface: it agrees with the commands, keeps what was released, and works in a user's processes."""

import inspect
import multiprocessing
import os
import pickle
import re
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from importlib import import_module

import pytest
from support import CASES, ROOT, STATIONS, library, run, run_json

import blocksim
from blocksim.base import cores
from blocksim.cli import COMMANDS
from blocksim.cli import blocksim as command
from blocksim.testing import Violation, fuzz

pytestmark = pytest.mark.forks

FLAWED = "flawed/boda-92-one-wire"
PLAN = "end West East  # mine\nsection west platform\ntrack West west platform East\nsignal A from west to platform\n"

RELEASED = {
    "load": "path, *, encoding=None",
    "loads": "text",
    "dumps": "station",
    "library": "",
    "check": "station",
    "simulate": "station, sequence=(), *, assumptions=True",
    "verify": "station, certificate",
    "prove": "station, *, timeout=None, assumptions=True, explore=None, progress=None",
    "Simulation": "station, *, assumptions=True",
}
RELEASED_CLASSES = "Diagnostic Event Hold InputError NeverSettles Proof Refused SequenceError Station Verdict"


def arguments(function):
    plain = [own.replace(annotation=own.empty) for own in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(plain))[1:-1].replace("'", '"')


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


def test_what_was_released_is_still_there():
    api = import_module("blocksim.api")
    for name in [*RELEASED, *RELEASED_CLASSES.split()]:
        assert name in blocksim.__all__ and getattr(blocksim, name) is getattr(api, name)
    for name, released in RELEASED.items():
        assert arguments(getattr(blocksim, name)).startswith(released)
    assert api.derivation_of(library("boda-92b")).station == library("boda-92b")


def test_the_manual_has_every_public_name_with_its_arguments():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in set(blocksim.__all__) - {"__version__"}:
        thing = getattr(blocksim, name)
        assert (f"`{name}({arguments(thing)})`" if inspect.isfunction(thing) else f"`{name}`") in page
    for name, listed in re.findall(r"^\| `([A-Z]\w+)` \| (`.*)", page, re.M):
        own = getattr(blocksim, name)
        while "(" in listed:
            listed = re.sub(r"\([^()]*\)", "", listed)
        if not issubclass(own, Exception):
            assert set(re.findall(r"`(\w+)`[, ]", listed.partition(". ")[0] + " ")) <= {*dir(own), *own.__annotations__}


def test_each_command_is_in_the_file_of_its_name():
    assert len(COMMANDS) == 21
    for name in COMMANDS:
        assert (
            command.get_command(None, name).callback.__module__
            == f"blocksim.cli.{'import_file' if name == 'import' else name}"
        )


def test_import_agrees_with_its_command(tmp_path):
    imported = blocksim.import_station(CASES / "route-list.csv", title="Mine", columns={"Conflicts": "comment"})
    options = ["--title", "Mine", "--column", "Conflicts=comment", "-o", tmp_path / "s.boda"]
    _, told = run_json("import", CASES / "route-list.csv", *options)
    assert imported.text == (tmp_path / "s.boda").read_text(encoding="utf-8")
    assert imported.station == blocksim.load(tmp_path / "s.boda") and imported.form == "route list"
    assert [column._asdict() for column in imported.columns] == told["columns"]
    assert {finding["kind"] for finding in told["findings"]} <= {finding.kind for finding in imported.findings}
    assert pickled(imported) == imported


def test_faults_agree_with_their_command():
    table = blocksim.try_faults(library("boda-92b"), kinds=["crossed"], together=[["L1", "L2", "L3"]], pairs=True)
    options = ["--kinds", "crossed", "--together", "L1,L2,L3", "--pairs"]
    status, told = run_json("faults", STATIONS / "boda-92b.boda", *options)
    assert [o.effect for o in table.outcomes] == [o["effect"] for o in told["faults"] + told["pairs"]]
    assert (status, table.verdict) == (1, "refuted") and repr(table).startswith("<FaultTable: refuted; ")
    unsafe = next(outcome for outcome in table.outcomes if outcome.effect == "unsafe")
    assert unsafe.rule in blocksim.simulate(library("boda-92b"), unsafe.trace).log[-1].broken
    assert pickled(table) == table


def test_lock_agrees_with_its_command(tmp_path):
    (plan := tmp_path / "plan.boda").write_text(PLAN)
    design = blocksim.lock(plan, manner="frame", without=["approach"])
    _, told = run_json("lock", plan, "--manner", "frame", "--without", "approach")
    assert design.text == told["station"] and "# mine" in design.text
    assert list(design.closed) == told["closed"] and "approach" not in design.closed
    assert blocksim.verify(design.station, pickled(design).proof.certificate) == []
    with pytest.raises(TimeoutError):
        blocksim.lock(plan, timeout=0)


def test_mend_agrees_with_its_command():
    repair = blocksim.mend(STATIONS / f"{FLAWED}.boda")
    assert repair.changed and repair.text == run("mend", STATIONS / f"{FLAWED}.boda").stdout
    assert repair.proof.verdict == "proved" and repair.proof.hazards == blocksim.prove(repair.station).hazards
    assert pickled(repair) == repair
    assert not blocksim.mend(repair.station).changed


def test_review_agrees_with_its_command(tmp_path):
    twice = (STATIONS / "junction.boda").read_text(encoding="utf-8") + "lock a1 needs W1+\n"
    (file := tmp_path / "twice.boda").write_text(twice, encoding="utf-8")
    review, (_, told) = blocksim.review(blocksim.load(file)), run_json("review", file)
    assert [(own.lock, own.verdict) for own in review.locks] == [(own["lock"], own["verdict"]) for own in told["locks"]]
    assert [own.lock for own in review.locks if own.spare] == ["lock a1 set needs W1 normal"]
    assert "2 needless" in repr(review) and pickled(review) == review


def test_traffic_agrees_with_its_command(tmp_path):
    file, timetable = STATIONS / "schmitz-one-group.boda", STATIONS / "schmitz-one-group.csv"
    traffic = pickled(blocksim.run_traffic(blocksim.load(file), timetable))
    outputs = ["--report", tmp_path / "html", "--svg", tmp_path / "svg", "--save", tmp_path / "ops"]
    assert run("traffic", file, timetable, *outputs).exit_code == 0 and traffic.ok
    written = [(tmp_path / name).read_text(encoding="utf-8") for name in ("html", "svg", "ops")]
    assert written == [blocksim.html_report(traffic), traffic.diagram, traffic.sequence]
    assert len(traffic.trains) == 4 and all(train.arrived > train.due for train in traffic.trains)


def test_the_report_agrees_with_its_command_even_after_pickling(tmp_path):
    station = library("boda-92b")
    proof, table = pickled((blocksim.prove(station, explore=0), blocksim.try_faults(station)))
    run("prove", STATIONS / "boda-92b.boda", "--explore", 0, "--faults", "--report", tmp_path / "r.html")
    assert blocksim.html_report(proof, faults=table) == (tmp_path / "r.html").read_text(encoding="utf-8")
    with pytest.raises(ValueError, match="another station"):
        blocksim.html_report(blocksim.prove(library(FLAWED), explore=0), faults=table)


@pytest.mark.parametrize(
    "name", ["check", "dumps", "prove", "review", "run_traffic", "simulate", "Simulation", "try_faults"]
)
def test_a_path_in_place_of_a_station_is_explained(name):
    with pytest.raises(TypeError, match=r"expected a Station, not str; load\(\) reads a file"):
        getattr(blocksim, name)("halt.boda")


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda s: blocksim.lock(s, manner="magic"), ValueError, "no manner"),
        (lambda s: blocksim.lock(s, without=["collision"]), ValueError, "no station does without collision"),
        (lambda s: blocksim.try_faults(s, kinds=["brokn"]), blocksim.InputError, "did you mean broken"),
        (lambda s: blocksim.mend(s, keep=["expect B.n free"]), blocksim.InputError, "cannot be kept"),
        (lambda s: blocksim.run_traffic(s), blocksim.InputError, "no train can enter"),
        (lambda s: blocksim.run_traffic(s, rounds=0), ValueError, "rounds are from 1"),
        (lambda s: blocksim.run_traffic(s, "t.csv", start="West"), ValueError, "without a timetable"),
        (lambda s: blocksim.import_station("t.csv", columns={"A": "?"}), ValueError, "no meaning"),
        (lambda s: blocksim.html_report(s), TypeError, "a report is on a Proof"),
    ],
)
def test_arguments_that_do_not_fit_are_refused(call, error, words):
    with pytest.raises(error, match=words):
        call(library("boda-92b"))


def test_a_simulation_goes_on_after_pickling():
    simulation = blocksim.simulate(library("boda-92b"), ["inject broken L2", "press S.T1"])
    simulation.schedule("crank S", 5)
    twin = pickled(simulation)
    assert twin.run() == simulation.run() and twin.log == simulation.log and twin.now == 5


def test_errors_keep_their_contents_when_pickled():
    for kind, call in [
        (blocksim.InputError, partial(blocksim.loads, "posst A")),
        (blocksim.Refused, partial(blocksim.Simulation(library("junction")).do, "reverse B")),
        (blocksim.SequenceError, partial(blocksim.simulate, library("boda-92b"), "expect B.n free")),
        (Violation, partial(fuzz, blocksim.loads('lever a\nnever "a moves": a reversed'), runs=20, steps=10)),
    ]:
        with pytest.raises(kind) as raised:
            call()
        twin = pickled(raised.value)
        assert (type(twin), str(twin), vars(twin)) == (kind, str(raised.value), vars(raised.value))


def broken_lines(station):
    return blocksim.try_faults(station, kinds=["broken"])


def squares_on_all_cores(numbers):
    return list(cores.each(lambda number: (number**2, os.getpid()), numbers)), os.getpid()


@pytest.mark.parametrize("method", [m for m in ("fork", "spawn") if m in multiprocessing.get_all_start_methods()])
def test_proofs_come_back_from_daemonic_workers(method):
    stations = [library("boda-92b"), library(FLAWED)]
    with multiprocessing.get_context(method).Pool(1) as pool:
        proofs = pool.map(blocksim.prove, stations)
        table = pool.apply(broken_lines, stations[:1])
        squares, worker = pool.apply(squares_on_all_cores, [range(3)])
    assert proofs == list(map(blocksim.prove, stations)) and table == broken_lines(stations[0])
    assert blocksim.verify(stations[0], proofs[0].certificate) == [] and "Unsafe" in proofs[1]._repr_html_()
    assert squares == [(0, worker), (1, worker), (4, worker)]


@pytest.mark.parametrize("executor", [ProcessPoolExecutor, ThreadPoolExecutor])
def test_proofs_and_errors_come_back_from_an_executor(executor):
    with executor(2) as pool:
        proofs = pool.map(partial(blocksim.prove, timeout=600), [library("boda-92b"), library(FLAWED)])
        assert [proof.verdict for proof in proofs] == ["proved", "refuted"]
        assert pool.submit(blocksim.loads, "posst A").exception().diagnostics[0].kind == "syntax"


def test_ctrl_c_leaves_a_search_undecided_and_the_next_one_alone(request):
    # A job in the background starts with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(partial(signal.signal, signal.SIGINT, before))

    def press(_):
        signal.raise_signal(signal.SIGINT)

    station = library("junction")
    assert blocksim.prove(station, progress=press).verdict == "undecided"
    assert not blocksim.review(station, progress=press).decided
    for call in (blocksim.mend, blocksim.try_faults, blocksim.run_traffic):
        with pytest.raises(KeyboardInterrupt):
            call(station, progress=press)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert blocksim.prove(library("boda-92b")).verdict == "proved"
