"""Track that is joined at random, to try the layout of the plan."""


def tangle(chance, junctions, sketched=False, reach=4):
    """Points, crossings and slips whose legs are joined at random, so that the track loops and crosses itself.

    A leg leads to one of the `reach` nearest junctions.
    """
    forms = {
        "points {} tip {} normal {} reversed {}": 6,
        "points {} tip {} normal {} left {} right {}": 1,
        "crossing {} from {} to {}, {} to {}": 1,
        "slip {} from {} to {}, {} to {}": 1,
    }
    kinds = {f"W{n}": form for n, form in enumerate(chance.choices([*forms], forms.values(), k=junctions))}
    legs = {name: [] for name in kinds}
    ports = [name for name, form in kinds.items() for _ in range(form.count("{}") - 1)]
    ports.sort(key=lambda name: int(name[1:]) + reach * chance.random())
    lines, pieces = [], [*kinds]
    while ports:
        one, n = ports.pop(), len(ports)
        other = ports.pop() if ports and chance.random() < 0.7 else f"E{n}"
        least = 2 if one == other else other in legs[one]
        between = [f"s{n}{chance.choice(['', '', '_long_name'])}_{k}" for k in range(max(least, chance.randrange(3)))]
        if other not in legs:
            lines.append(f"{chance.choice(['end', 'buffer'] if between else ['buffer'])} {other}")
        if between:
            lines += [f"section {' '.join(between)}", f"track {one} {' '.join(between)} {other}"]
            lines += [f"signal A{n} from {between[0]} to {one}", f"distant signal V{n} for A{n}"][: chance.randrange(3)]
        legs[one].append([*between, other][0])
        legs.get(other, []).append([one, *between][-1])
        pieces += between
    lines += [form.format(name, *chance.sample(legs[name], len(legs[name]))) for name, form in kinds.items()]
    lines += [f"draw {name} at {chance.randrange(900)} {chance.randrange(400)}" for name in pieces if sketched]
    return "\n".join(lines)
