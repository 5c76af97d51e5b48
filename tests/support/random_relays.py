"""Small relay circuits with feedback, and whether they can move for ever, by a search of all their states."""

import random
from itertools import count

import networkx as nx


def random_relays(seed):
    """Each relay is fed over one or two chains of contacts: of levers, of relays, and perhaps of two signals."""
    pick = random.Random(seed)
    relays = [f"R{n}" for n in range(pick.choice([2, 3, 6, 7]))]
    signals = pick.random() < 0.3
    conditions = ["j reversed", "k reversed", *(f"{r} up" for r in relays)]
    if signals:
        conditions += ["A clear", "B clear"]
    lines, numbers = ["battery Bat; lever j k; joint p; E Bat p"], count()
    exclusive = pick.random() < 0.5
    for relay in relays:
        kind = " slow" if pick.random() < 0.2 else ""
        lines.append(f"relay {relay}{kind}; joint {relay}x; {relay}x {relay} E")
        for _ in range(pick.choice([1, 1, 2])):
            terms = [pick.choice(conditions[:2])]
            terms += [pick.choice(["", "not "]) + c for c in pick.sample(conditions[2:], pick.choice([1, 2]))]
            if exclusive:
                terms = terms[:2] + [f"{other} down" for other in relays if other != relay and pick.random() < 0.9]
            contact = f"x{next(numbers)}"
            lines.append(f"contact {contact} when {' and '.join(terms)}; ({contact}) p -/{relay}x")
    text = "post P {\n" + "\n".join(lines) + "\n}\n"
    if signals:
        text += "end W entry; end X exit; section a b c; track W a b c X\n"
        text += "signal A from a to b shows clear when P.R0 up replaced by train\n"
        text += "signal B from b to c shows clear when P.R1 down or P.j replaced by train\n"
        text += 'assume "one train": enter W only when b empty and c empty\n'
    return text


def loops(machine):
    """Whether relays can go round at all, and whether they can with no relay passed over all the while."""
    moves, holds = {*machine.interlocking.quick_moves, *machine.slow_moves}, machine.logic.holds
    actions = [action for action in machine.actions if action.step.verb != "watch"]
    graph, states, seen = nx.DiGraph(), [frozenset()], {frozenset()}
    for state in states:
        for action in (action for action in actions if holds(action.guard, state)):
            after = machine.after(action, state)
            if action in moves:
                graph.add_edge(state, after, move=action)
            if after not in seen:
                seen.add(after)
                states.append(after)

    def is_fair(group):
        taken = {move for *_, move in graph.subgraph(group).edges(data="move")}
        return all(move in taken for state in group for *_, move in graph.edges(state, data="move"))

    groups = [group for group in nx.strongly_connected_components(graph) if len(group) > 1]
    return bool(groups), any(map(is_fair, groups))
