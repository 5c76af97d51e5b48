"""A random locking, in any spelling and format, comes back the same or with an error."""

from functools import partial

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.workbooks import Page, as_csv, as_markdown, as_ods, as_xls, as_xlsx

from blocksim.formats.tables.drafting import TableDraft

SEEDED = settings(
    max_examples=120, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
FORMATS = [
    as_csv,
    partial(as_csv, separator=";"),
    partial(as_csv, separator="\t"),
    as_markdown,
    as_ods,
    as_xls,
    as_xlsx,
]
BETWEEN = [", ", ",", "; ", " ", "\n", " and ", " & ", " und "]
NOTHING = ["", "", "-", "–", "none", "keine"]
ROUTES = [
    ["a", "b", "c", "d"],
    ["1", "2", "3", "12"],
    ["A/N1", "A/N2", "F-P1", "up main"],
    ["r 1", "r 2", "r 3", "r 12"],
]
POINTS = [["W1", "W2", "W12"], ["1", "2", "12"], ["101A", "101B", "P 7"]]
SECTIONS = [
    ["T1", "T2", "T3", "T12"],
    ["1", "2", "101", "102"],
    ["AA", "AB", "west", "east"],
    ["Gleis 1", "Gleis 2", "G3"],
]
LIES = [("{}+", "{}-"), ("+{}", "−{}"), ("{}N", "{}R"), ("{}_N", "{}_R"), ("{}=N", "{}=R"), ("{}/N", "{}/R")]
LIES += [("{}(N)", "{}(R)"), ("{} normal", "{} reversed"), ("{} (normal)", "{} (reverse)"), ("{}: +", "{}: -")]
STATES = ("normal", "reversed")


def some(random, names, most=3):
    return random.sample(names, random.randint(0, min(most, len(names))))


def listing(random, between):
    return lambda words: random.choice(between).join(words) or random.choice(NOTHING)


def has_error(table):
    TableDraft(table).text("", False)
    return any(remark.severity == "error" for remark in table.remarks)


def saved(random, columns):
    """The first column stays in front. A cell like the one above it may be a ditto mark."""
    first, *others = columns
    random.shuffle(others)
    if random.random() < 0.3:
        others = [
            [c[0], *("do." if b == a and len(b) > 4 else b for a, b in zip(c, c[1:], strict=False))] for c in others
        ]
    rows = [[int(cell) if cell.isdecimal() else cell for cell in row] for row in zip(first, *others, strict=True)]
    return random.choice(FORMATS)(Page(rows))


def points_columns(random, names, lying):
    form, written = random.randrange(4), listing(random, [random.choice(BETWEEN)])
    if form == 0:
        return [
            [f"Points {state}", *(written([p for p in row if row[p] == state]) for row in lying)] for state in STATES
        ]
    if form == 1:
        marks = random.choice([("+", "-", ""), ("N", "R", ""), ("N", "R", "-"), ("normal", "reverse", "")])
        return [[p, *(marks[STATES.index(row[p]) if p in row else 2] for row in lying)] for p in names]
    spelt = random.choice(LIES)
    cells = (written([spelt[STATES.index(state)].format(p) for p, state in row.items()]) for row in lying)
    return [[random.choice(["Points", "Weichen", "POINTS (position)"]), *cells]]


def route_table(random):
    names, points, sections = map(random.choice, (ROUTES, POINTS, SECTIONS))
    lying = [{p: random.choice(STATES) for p in some(random, points)} for _ in names]
    paths = [some(random, sections) for _ in names]
    conflicts = [some(random, [other for other in names if other != name]) for name in names]
    signals = [random.choice(["A", "N1", "Up Home"]) for _ in names]
    columns = [[random.choice(["Route", "Fahrstraße", "Route ID", "Bezeichnung"]), *names], ["Signal", *signals]]
    columns += [
        ["Sections", *map(listing(random, [*BETWEEN, "+", " + ", " > "]), paths)],
        ["Remarks", *"-" * len(names)],
    ]
    columns += points_columns(random, points, lying)
    if random.random() < 0.3 and set(names).isdisjoint(points):
        blank = random.choice(["", "-"])
        columns += [[name, *("x" if name in listed else blank for listed in conflicts)] for name in names]
    else:
        columns.append(["Conflicts", *map(listing(random, BETWEEN), conflicts)])
    return list(zip(names, signals, lying, paths, map(set, conflicts), strict=True)), saved(random, columns)


def lever_entry(random, effect, others):
    """What it locks, and how it is written."""
    levers = random.sample(others, 2 if effect == "released by" and random.random() < 0.3 else 1)
    when = [(lever, random.choice(STATES)) for lever in some(random, [o for o in others if o not in levers], 2)]
    when *= random.random() < 0.4
    text = random.choice([" or ", " oder ", "\nor\n", ", or "]).join(levers)
    worded = " and ".join(map(" ".join, when))
    short = random.choice([" ", ".", ""]).join(lever + state[0].upper() for lever, state in when)
    if when:
        text = random.choice(
            [f"{text} when {worded}", f"{text} (if {worded})", f"({text}W{short})", f"({text} w {short})"]
        )
    elif effect != "locks normal" and len(levers) == 1 and random.random() < 0.3:
        mark = random.choice(["R", " reversed", "(R)"] if effect == "released by" else ["BW", "B/W", " both ways"])
        return (effect, tuple(levers), ()), "locks normal", text + mark
    return (effect, tuple(levers), tuple(when)), effect, text


def lever_table(random):
    names, effects = ["1", "2", "3", "4", "12", "23"], ["released by", "locks normal", "locks both ways"]
    rows = [
        [
            lever_entry(random, random.choice(effects), [o for o in names if o != name])
            for _ in range(random.randrange(4))
        ]
        for name in names
    ]
    written = listing(random, random.choice([BETWEEN, [", "], ["\n"], ["; "]]))
    columns = [[e, *(written([text for _, column, text in row if column == e]) for row in rows)] for e in effects]
    meant = [(name, {entry for entry, *_ in row}) for name, row in zip(names, rows, strict=True)]
    return meant, saved(random, [[random.choice(["Lever", "No.", "Hebel"]), *names], *columns])


def test_a_route_table_comes_back_the_same_or_with_an_error(read):
    understood = []

    @SEEDED
    @given(st.randoms(use_true_random=True))
    def check(random):
        meant, content = route_table(random)
        table = read(content)
        understood.append(not has_error(table))
        if understood[-1]:
            assert [(r.name, r.signal, dict(r.points), r.sections, set(r.conflicts)) for r in table.routes] == meant

    check()
    assert sum(understood) > 0.7 * len(understood)


def test_a_lever_table_comes_back_the_same_or_with_an_error(read):
    understood = []

    @SEEDED
    @given(st.randoms(use_true_random=True))
    def check(random):
        meant, content = lever_table(random)
        table = read(content)
        understood.append(not has_error(table))
        if understood[-1]:
            assert [(lever.name, set(lever.entries)) for lever in table.levers] == meant

    check()
    assert sum(understood) > 0.6 * len(understood)
