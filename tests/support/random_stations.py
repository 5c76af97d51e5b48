"""Hypothesis strategies for the text of small stations with random wiring and locking."""

from hypothesis import strategies as st


def conditions(atoms):
    return st.recursive(
        st.sampled_from(atoms),
        lambda inner: st.one_of(
            inner.map(lambda c: f"not ({c})"),
            st.tuples(inner, st.sampled_from(["and", "and", "or"]), inner).map(lambda t: f"({' '.join(t)})"),
        ),
        max_leaves=4,
    )


@st.composite
def posts(draw, name, locking):
    fields = [f"m{number}" for number in range(1, draw(st.integers(1, 2)) + 1)]
    lines, coils, contacts, atoms = [], [], [], []
    for field in fields:
        own = [f"{field}a", f"{field}b"] if draw(st.integers(0, 3)) == 0 else []
        lines.append(
            f"field {field} {draw(st.sampled_from(['free', 'blocked']))}" + f" coils {' '.join(own)}" * bool(own)
        )
        coils += own or [field]
        atoms += [f"{field} free", f"{field} blocked"]
    for number, blocked in enumerate(draw(st.sampled_from([[fields], [[f] for f in fields], [fields[:1]]]))):
        lines.append(f"key T{number} blocks {' '.join(blocked)} works u{number} t{number}")
        contacts += [f"u{number}", f"t{number}"]
        atoms.append(f"T{number} down")
    lines += ["joint b", "bell W"]
    if locking:
        lines += ["lever h works o", "lever g positions left right", "slide S moved by h, g left"]
        lines.append(f"contact x when {draw(st.sampled_from(['m1 rod down', 'g right', 'g reversed', 'S moved']))}")
        contacts += ["o", "x"]
        movable = ["h reversed", "g left", "g right", "g normal", "S moved", "T0 down"]
        atoms += [*movable, "m1 rod up"]
        for _ in range(draw(st.integers(0, 4))):
            kind, subject = (
                draw(st.sampled_from(["needs", "excludes", "excludes", "holds"])),
                draw(st.sampled_from(atoms)),
            )
            target = draw(st.sampled_from([*movable, "h", "g"] if kind == "holds" else atoms))
            lines.append(f"lock {subject} {kind} {target}" + draw(st.sampled_from(["", "", "", f" when {atoms[0]}"])))
        lines += draw(st.lists(st.sampled_from(_MEMORIES), max_size=1))
    nodes = st.sampled_from(["L1", "L2", "E", "E", "c", "c", "b", "c1", "k"])
    loads = st.sampled_from([*coils, *coils, "W"])
    chains = st.lists(st.one_of(nodes, loads), min_size=1, max_size=2).map(" ".join)
    arms = st.one_of(nodes, nodes, st.just("-"), chains.map("{{{}}}".format))
    for load in [*coils, *draw(st.lists(st.one_of(nodes, loads), max_size=2))]:
        ends = [draw(st.one_of(nodes, st.tuples(arms, arms).map("/".join))) for _ in range(2)]
        labels = [f"({draw(st.sampled_from(contacts))})" for end in ends if "/" in end]
        lines.append(" ".join([*labels[:1], ends[0], load, ends[1], *labels[1:]]))
    return f"post {name} {{\n  " + "\n  ".join(lines) + "\n}", [f"{name}.{atom}" for atom in atoms]


_MEMORIES = ["mechanical key lock on T0 after h", "repetition lock on h, g left until m1 blocked"]


@st.composite
def stations(draw):
    locking = draw(st.booleans())
    made = [draw(posts(name, locking and name == "A")) for name in "ABC"[: 2 if locking else draw(st.integers(2, 3))]]
    atoms = [atom for _, own in made for atom in own]
    kinds = ["never", "never", "always", "possible"]
    rules = [f'{kind} "rule {number}": {draw(conditions(atoms))}' for number, kind in enumerate(kinds)]
    rules += [f'never "{atom}": {atom}' for atom in atoms if atom.endswith(("free", "blocked"))]
    return "\n".join(["line L1 L2", *(text for text, _ in made), *rules, ""])
