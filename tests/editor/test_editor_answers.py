"""Completion, rename and the files that belong together, without the protocol."""

import random
import re

import pytest
from support import CASES, STATIONS

import blocksim
from blocksim.editor import keywords
from blocksim.editor.completion import completions
from blocksim.editor.findings import findings
from blocksim.editor.hover import hover
from blocksim.editor.project import Project
from blocksim.editor.rename import RenameRefused, renamable, rename
from blocksim.editor.texts import real
from blocksim.language.grammar import all_keywords, first_words, fits
from blocksim.language.steps import ASSUMPTION_STEPS, SEQUENCE_STEPS
from blocksim.machine.compile import compile_station

STATION = """line L
end West entry; end East exit
section a b c
track West a; track b East
points W tip a normal b reversed c by S.k
signal A from West to a shows main when S.j up, side when S.j down
route r from A to b
define post Cabin(wire) { bell G }
post S {
  field m free
  key T blocks m works u
  lever k; lever j positions up down
  (u) L m E/c
}
"""


def project_of(folder, files):
    """The project, and the place of the "|" in one of its files."""
    project, cursor = Project(), None
    project.folders = [str(folder)]
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text.replace("|", ""), encoding="utf-8")
        if "|" in text:
            before = text.partition("|")[0].split("\n")
            cursor = real(folder / name), len(before) - 1, len(before[-1])
    return project, cursor


def renamed(folder, files, name):
    project, cursor = project_of(folder, files)
    texts = {real(folder / file): text.replace("|", "").split("\n") for file, text in files.items()}
    for (file, line, start, end), new in sorted(rename(project, renamable(project, *cursor), name).edits.items())[::-1]:
        texts[file][line] = texts[file][line][:start] + new + texts[file][line][end:]
    return ["\n".join(lines) for lines in texts.values()]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("route s from |", "A"),
        ("signal B from a to |", "West East a b c W"),
        ("points P tip a |", "normal"),
        ("fouling b at |", "W"),
        ("detect |", "no trains"),
        ("detect trains in |", "a b c W"),
        ("replace |", "A"),
        ("timed release T before |", "A"),
        ("route s from A aspect |", "clear stop main side"),
        ("post P is |", "Cabin"),
        ("post P { key K blocks | }", ""),
        ("post P { field n free; key K blocks m, | }", "n"),
        ("post P {\n key K works v\n (|\n", "v"),
        ("post P { lever x\npost Q {\n lever y\n mechanical key lock on y after |", "y r P.x S.k S.j"),
        ('operation "" by S.T {\n S: c |\n}', "L m E c c1 k"),
        ('assume "": reverse S.k,\n  enter |', "West East only"),
        ("post P { field n free window |", "red white green black"),
        (
            "rule book |",
            "usual mechanical clear line put back points keys single line group signals before a train flank shunting",
        ),
        ("# lock |", ""),
        ('never "lock |', ""),
        ('include "|', "s.boda"),
        ("lever |", ""),
    ],
)
def test_only_what_fits_is_offered_in_a_station(tmp_path, typed, offered):
    project, cursor = project_of(tmp_path, {"s.boda": STATION + typed})
    assert sorted(" ".join(offer.word for offer in completions(project, *cursor)[1]).split()) == sorted(offered.split())


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("press |", "S.T"),
        ("let |", "go"),
        ("report W |", "occupied empty normal reversed moving"),
        ("why reverse |", "r S.k S.j"),
        ("set S.j |", "normal up down"),
        ("run a |", "to"),
        ("at 8:00 run a to |", "West East a b c W"),
        ("expect S.m rod |", "up down"),
        ("expect (\ninject earth |", "L"),
    ],
)
def test_only_what_fits_is_offered_in_a_sequence(tmp_path, typed, offered):
    project, cursor = project_of(tmp_path, {"s.boda": STATION + "lock k needs", "s.ops": typed})
    assert sorted(offer.word for offer in completions(project, *cursor)[1]) == sorted(offered.split())


def test_every_statement_and_step_is_explained_by_an_example_that_parses():
    assert keywords.STATEMENTS.keys() == first_words("station") | first_words("post")
    assert keywords.CHECKS.keys() == first_words("sequence")
    assert keywords.STEPS.keys() == {form.verb.split()[0] for form in (*SEQUENCE_STEPS, *ASSUMPTION_STEPS)}
    for word, (example, _) in keywords.STATEMENTS.items():
        assert fits(example.replace("…", ""), "station" if word in first_words("station") else "post"), example


def test_a_route_tells_its_way(tmp_path):
    project, cursor = project_of(tmp_path, {"s.boda": STATION + 'possible "": |r'})
    assert "It runs over a W+ b." in hover(project, *cursor)[1]


@pytest.mark.parametrize("name", ["boda-92", "single-track", "token-line", "relay-route"])
def test_a_half_typed_station_gets_answers_and_the_word_that_was_there_is_offered(name):
    file, choice, project = real(STATIONS / f"{name}.boda"), random.Random(name), Project()
    text, index = project.plain(file), project.index(file)
    declared = {span for span, _ in index.declared.values()}
    for _, line, start, _ in choice.sample(sorted(s for s in index.symbols.keys() - declared if s.file == file), 8):
        lines = text.split("\n")
        word = next(word for word in re.finditer(r"[\w.]+", lines[line]) if word.end() > start)
        lines[line] = lines[line][: word.start()]
        offers = completions(project.supposing({file: "\n".join(lines)}), file, line, word.start())[1]
        assert word[0] in [offer.word for offer in offers], lines[line]
        lines[line] += choice.choice(["{", "}", '"', ",", choice.choice(sorted(all_keywords()))])
        cut = project.supposing({file: "\n".join(lines[: line + 1])})
        hover(cut, file, line, word.start())
        assert all(finding.span.file == file for finding in next(findings(cut, file)))


def structure(station):
    machine = compile_station(station)
    return len(machine.steps), [(rule.goal, rule.safety) for rule in machine.rules], list(machine.variables)


@pytest.mark.parametrize("path", [STATIONS / "boda-92.boda", STATIONS / "token-line.boda", CASES / "subscripts.boda"])
def test_a_rename_leaves_the_same_machine_and_its_sequence_runs(tmp_path, path):
    files = {p.name: p.read_text(encoding="utf-8") for p in (path, path.with_suffix(".ops")) if p.exists()}
    files = {name: text.replace("|", "/") for name, text in files.items()}
    project, _ = project_of(tmp_path, files)
    words = sorted(project.index(real(tmp_path / path.name)).symbols)
    for _, line, start, _ in random.Random(path.name).sample(words, 6):
        lines = files[path.name].split("\n")
        lines[line] = f"{lines[line][:start]}|{lines[line][start:]}"
        text, *sequence = renamed(tmp_path, {**files, path.name: "\n".join(lines)}, "Zeta")
        station = blocksim.loads(text)
        assert "Zeta" in text and structure(station) == structure(blocksim.load(path))
        blocksim.simulate(station, "".join(sequence))


@pytest.mark.parametrize(
    "text",
    [
        "lever @; post S { lever k; lock k needs j }; lever j; lock j needs @  # k".replace("@", "«k»"),
        'post S { field «m1» free; key T blocks «m_1»; c «m_{1}» E; lever m2 }; never "m1": S.«m₁» free',
        "post S { lever k; key «T» blocks m; field m free; mechanical key lock on «T» after k }\n"
        'never "": S.«T».mechanical locked',
        "define post P(«x») { lever k; lock k needs «x» }; lever x; post A is P(x)",
        "define post P(x) { lever k; lock k needs x }; lever «x»; post A is P(«x»)",
        "define post P(x) { lever k }; lever «j»; post A is P(«j»)",
        "define post P(x) { lever «k»; lock «k» needs x }",
        "define post «P» { lever P }; post A is «P»",
        "define post P(x) { lever j; lock j needs x.«k» }\npost A { lever «k» }; post B { lever «k» }\n"
        "post C is P(A); post D is P(B)",
        'define station H { post S { lever k } }; place «A» is H; never "": «A».S.k; duration «A».S: 3 s',
        'lever k positions «up» down; lever j positions up down; assume "": set k «up» only when j up or k «up»',
        "lever k; signal A shows «go» when k; distant signal V for A shows «go» when k\naspect «go» promises next «go»",
        "section s; token T for s between «W» and E; lever W; lock W needs T «W»",
        'points «W»; post S { lever W; lock W needs W2 }; lever W2; finding note "x" "W" "«W»"',
        "lever «k» j\nsection ?\nlock j needs «k», nothing",
    ],
)
def test_just_the_marked_words_are_renamed(tmp_path, text):
    expected = re.sub("«.*?»", "new", text)
    for mark in re.finditer("«", text):
        typed = re.sub("[«»]", "", f"{text[: mark.start()]}|{text[mark.end() :]}")
        assert renamed(tmp_path, {"s.boda": typed}, "new") == [expected]


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ("lever |k j", "j", "already the name"),
        ("lever |k j1", "j_1", "already the name"),
        ("lever j; post S { lever |k i; lock i needs j }", "j", "change the meaning of s.boda:1"),
        ("lever |j; post S { lever k i; lock i needs j }", "k", "change the meaning"),
        ("section a |b", "turning", "change the meaning"),
        ("lever a |b c", "works", "would give an error"),
        ("post S { joint |b }", "E", "the earth"),
        ("lever k; signal A shows |go when k; signal B shows slow when k", "slow", "change the meaning"),
        ("lever k positions |up down", "left", "change the meaning"),
        ("lever k positions |left right", "up", "Only a name"),
        ("lever |k\nlock k needs", "j", 'hides what "k" at s.boda:2'),
        ("lever |k", "a b", "is made of"),
        ("lever |k", "S.k", "is made of"),
    ],
)
def test_a_rename_that_would_change_the_meaning_is_refused(tmp_path, text, name, cause):
    with pytest.raises(RenameRefused, match=cause):
        renamed(tmp_path, {"s.boda": text}, name)


def test_a_rename_reaches_every_station_that_includes_the_file_and_no_other(tmp_path):
    files = {
        "parts/p.boda": "lever k",
        "a.boda": 'include "parts/p.boda"\nnever "": |k',
        "b.boda": 'include "parts\\\\p.boda"\npossible "": k',
        "c.boda": "lever k",
        "runs/x.ops": "# station: ../b.boda\nreverse k",
        "c.ops": "reverse k",
        "lost.ops": "reverse k",
    }
    assert ["new" in text for text in renamed(tmp_path, files, "new")] == [True, True, True, False, True, False, False]
    project, cursor = project_of(tmp_path, files)
    assert rename(project, renamable(project, *cursor), "new").doubtful == [real(tmp_path / "lost.ops")]
    assert [finding.diagnostic.kind for finding in next(findings(project, real(tmp_path / "lost.ops")))] == [
        "no-station"
    ]


def test_faults_and_the_names_of_derived_rules_are_renamed_in_a_sequence(tmp_path):
    (rule,) = (
        r.name for r in compile_station(blocksim.loads(STATION)).rules if r.hazard == "collision" and " b" in r.name
    )
    sequence = f'inject stuck S.u pressed\ninject open S.m\nexpect broken "{rule}"\nexpect broken "b"'
    files = {"s.boda": STATION.replace("a b c", "a |b c"), "s.ops": sequence}
    assert renamed(tmp_path, files, "x")[1] == sequence.replace(rule, rule.replace(" b", " x"))
    files["s.boda"] = STATION.replace("post S", "post |S")
    assert renamed(tmp_path, files, "Z")[1] == sequence.replace("S.", "Z.")


def test_a_rule_of_fail_safe_is_renamed_in_a_sequence(tmp_path):
    station = "end W E; section a b; track W a b E; signal |A from a to b; detect trains everywhere"
    sequence = 'reverse A\nreport b occupied\nexpect broken "signal A shows no running aspect into occupied track"'
    assert renamed(tmp_path, {"s.boda": station, "s.ops": sequence}, "Z")[1] == sequence.replace(" A", " Z")


def test_a_closed_file_in_a_code_page_is_not_edited(tmp_path):
    project, cursor = project_of(tmp_path, {"s.boda": "lever |k"})
    (tmp_path / "s.ops").write_bytes("reverse k # zurück".encode("cp1252"))
    with pytest.raises(RenameRefused, match="not Unicode"):
        rename(project, renamable(project, *cursor), "j")
    (tmp_path / "s.ops").write_bytes("reverse k # zurück\r\n".encode("utf-16"))
    assert len(rename(project, renamable(project, *cursor), "j").edits) == 2
