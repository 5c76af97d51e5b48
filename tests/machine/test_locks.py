import pytest
from support import errors_in, reachable

import blocksim
from blocksim.machine.compile import compile_station


def works(text, sequence):
    """Whether the last step of the sequence is allowed after the others."""
    *before, last = sequence.split(";")
    return not blocksim.simulate(blocksim.loads(text), before).why(last)


@pytest.mark.parametrize(
    ("lock", "allowed", "refused"),
    [
        ("1 needs 3", ["reverse 3; reverse 1"], ["reverse 1", "reverse 3; reverse 1; restore 3"]),
        ("1 needs 2 or 3", ["reverse 2; reverse 1; reverse 3; restore 2"], ["reverse 2; reverse 1; restore 2"]),
        ("1 excludes 2, 3", ["reverse 2; reverse 3"], ["reverse 1; reverse 3", "reverse 2; reverse 1"]),
        ("one of 1, 2, 3", ["reverse 2; restore 2; reverse 3"], ["reverse 2; reverse 3", "reverse 3; reverse 1"]),
        ("3 holds 2", ["reverse 2; reverse 3"], ["reverse 3; reverse 2", "reverse 2; reverse 3; restore 2"]),
        ("3 holds 2 normal", ["reverse 2; reverse 3; restore 2"], ["reverse 3; reverse 2"]),
        (
            "1 needs 3 when 2 normal",
            ["reverse 2; reverse 1", "reverse 3; reverse 1; reverse 2; restore 3"],
            ["reverse 1", "reverse 3; reverse 1; restore 3", "reverse 2; reverse 1; restore 2"],
        ),
    ],
)
def test_a_lock_allows_and_refuses(lock, allowed, refused):
    text = f"lever 1 2 3\nlock {lock}"
    assert all(works(text, sequence) for sequence in allowed)
    assert not any(works(text, sequence) for sequence in refused)


def test_a_lever_of_three_positions_passes_through_normal():
    text = "lever k positions left right\nlever s\nlock s needs k right"
    assert works(text, "set k left; restore k; set k right; reverse s")
    assert not works(text, "set k left; set k right")
    assert not works(text, "set k left; reverse s")
    assert len(reachable(compile_station(blocksim.loads(text)))[0]) == 4


def test_a_coupled_slide_moves_the_other_but_not_back():
    station = blocksim.loads("lever a b\nslide S3 moved by a\nslide S2 moved by S3, b")
    assert blocksim.simulate(station, "reverse a").holds("S2 moved and S3 moved")
    assert blocksim.simulate(station, "reverse b").holds("S2 moved and S3 home")


def test_current_frees_a_field_whatever_the_locks_say():
    text = """line L
    post S { key T works u; (u) L E/c }
    post A { field m free; key T blocks m works u; (u) L m E/c; lever k; lock k needs m blocked }
    never "freed under the lever": A.k and A.m free"""
    assert blocksim.prove(blocksim.loads(text)).rules[0].trace[-1] == "crank S"


def test_a_lock_that_forbids_rest_is_an_error():
    findings = blocksim.check(blocksim.loads("lever a b\nlock a normal needs b"))
    assert (findings[0].kind, findings[0].severity) == ("locked-at-rest", "error")


def test_a_definition_is_placed_many_times():
    text = """define post Box(wire) { field m free; wire m E }
    define station Halt(wire) { post A is Box(wire) { lever k }; never "pulled": A.k }
    line L1 L2
    place X is Halt(L1)
    place Y is Halt(L2)"""
    proof = blocksim.prove(blocksim.loads(text))
    assert [(rule.name, rule.trace) for rule in proof.rules] == [
        ("X: pulled", ("reverse X.A.k",)),
        ("Y: pulled", ("reverse Y.A.k",)),
    ]
    (error,) = errors_in(text.replace("Halt(L2)", "Halt(L3)"))
    assert (error.kind, error.at.line) == ("unknown-name", 5)


def test_definitions_cannot_grow_without_bound():
    assert errors_in("define station A { place a is A }\nplace x is A")[0].kind == "too-deep"
    levels = [f"define station D{n} {{ {'; '.join(f'place p{i} is D{n + 1}' for i in range(9))} }}" for n in range(9)]
    assert errors_in("\n".join([*levels, "define station D9 { lever k }", "place x is D0"]))[0].kind == "too-large"


def test_files_include_each_other_once(tmp_path):
    (tmp_path / "a.boda").write_text('station "a"\ninclude "b.boda"\nlever a')
    (tmp_path / "b.boda").write_text('station "b"\ninclude "a.boda"\nlever b\nlock a excludes b')
    station = blocksim.load(tmp_path / "a.boda")
    assert station.title == "a"
    assert blocksim.simulate(station, "reverse a").why("reverse b")[0].at.file.endswith("b.boda")
    assert "cannot include" in errors_in('include "missing.boda"')[0].message


def test_each_rail_contact_of_a_key_lock_can_have_its_own_condition():
    station = blocksim.loads("""
        end A B entry; end X Y exit; section a b; track A a X; track B b Y
        rail contact Ka from a to X; rail contact Kb from b to Y
        post P { field m free; key T blocks m; lever ka kb; electric key lock on T after Ka when ka, Kb when kb }
    """)
    simulation = blocksim.simulate(station, "reverse P.ka; enter B; advance b; expect refused press P.T")
    assert [simulation.do(step) and simulation.state("P.T.electric") for step in ("enter A", "advance a")] == [
        "locked",
        "released",
    ]
    assert blocksim.loads(blocksim.dumps(station)) == station
