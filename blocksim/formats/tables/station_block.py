"""Boda's station block for an imported frame: his Abb. 93, once for each signal."""

from blocksim.base.diagnostics import quoted


def station_block(of_signal: dict[str, list[str]]) -> list[str]:
    """Its parts are numbered by signal and route, and carry the names from the table as titles."""
    groups = [(signal, routes) for signal, routes in of_signal.items() if signal]
    groups += [("", [route]) for route in of_signal.get("", ())]
    wires, rest = [], []
    office: list[str] = []
    cabin: list[str] = []
    for n, (signal, routes) in enumerate(groups, 1):
        what = f"signal {signal}" if signal else f"route {routes[0]}"
        tags = [f"{n}r{index}" for index in range(1, len(routes) + 1)]
        paired = list(zip(tags, routes, strict=True))
        wires.append(f"line L{n} {' '.join(f'l{tag}' for tag in tags)}")
        for post, states in ((office, ("free", "blocked")), (cabin, ("blocked", "free"))):
            post += [
                f"field signal{n}f {quoted(what)} {states[0]} window red",
                f"field route{n}f {quoted(f'routes of {what}')} {states[1]} window white",
                f"key Ts{n} blocks signal{n}f works u{n}",
                f"key Tr{n} blocks route{n}f works t{n}",
                f"joint b{n}",
                f"(u{n}) L{n} signal{n}f E/c",
                f"(t{n}) b{n} route{n}f E/c",
                *(f"(o{tag}) l{tag} -/b{n}" for tag in tags),
            ]
        office += [
            *(f"lever k{tag} {quoted(f'route {route}')} works o{tag}" for tag, route in paired),
            f"slide S{n} moved by {', '.join(f'k{tag}' for tag in tags)}",
            *[f"lock one of {', '.join(f'k{tag}' for tag in tags)}"] * (len(tags) > 1),
            f"lock signal{n}f rod down needs S{n}",
            f"lock route{n}f rod up or Tr{n} down holds S{n}",
            f"lock Tr{n} down needs signal{n}f rod up",
            "",
        ]
        cabin += [*(f"contact o{tag} when {route} set" for tag, route in paired), ""]
        rest += ["", f"lock Cabin.route{n}f rod down needs {' or '.join(routes)}"]
        rest.append(f"lock Cabin.route{n}f rod down holds {', '.join(routes)}")
        if signal:
            unreleased = quoted(f"{what} is clear without the office's release")
            unlocked = quoted(f"{what} is clear with its route field free")
            rest += [
                f"lock {signal} reversed needs Cabin.signal{n}f rod up, Cabin.route{n}f rod down, Cabin.Tr{n} up",
                f"never {unreleased}: {signal} clear and Office.signal{n}f free",
                f"never {unlocked}: {signal} clear and Cabin.route{n}f free",
            ]
        given = f"with Office.k{tags[0]} and {routes[0]} set"
        for title, key, formulas in (
            (f"the office frees {what}", f"Office.Ts{n}", f"Office: c signal{n}f L{n}; Cabin: L{n} signal{n}f E"),
            (
                f"the cabin locks {routes[0]}",
                f"Cabin.Tr{n} {given}",
                f"Cabin: c route{n}f l{tags[0]}; Office: l{tags[0]} route{n}f E",
            ),
        ):
            rest.append(f"operation {quoted(title)} by {key} {{ {formulas} }}")
    keys = f"lock one of {', '.join(f'T{kind}{n}' for n in range(1, len(groups) + 1) for kind in 'sr')}"
    lines = [
        "",
        "# Boda's station block: the office frees a signal, and the cabin locks its route before it can clear.",
        *wires,
    ]
    for name, body in (("Office", office), ("Cabin", cabin)):
        lines += ["", f"post {name} {{", *(line and f"  {line}" for line in [*body, keys]), "}"]
    return lines + rest
