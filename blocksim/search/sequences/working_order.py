"""The order in which a signalman and his trains would take each action once, for planning with the SAT solver."""

from collections import defaultdict

import networkx as nx

from blocksim.machine.core import Action, Machine
from blocksim.search import budgets
from blocksim.station.track import Points


def working_order(machine: Machine) -> list[list[Action]]:
    """Returns the actions of one pass, in stages. Some are there more than once.

    Trains are put on the track, levers go back, points are thrown, levers are pulled, fields are blocked, and trains
    run. The levers of signals are the first to go back and the last to be pulled. Relays move after each of these.
    """
    by_verb: dict[str, list[Action]] = defaultdict(list)
    restoring, throwing, pulling, running = [], [], [], []
    points = _read_by(machine, [machine.lies(own.name, "normal") for own in machine.station.every(Points)])
    relay_moves = set(machine.interlocking.quick_moves)
    for action in machine.actions:
        if not action.effects or action in relay_moves:
            continue
        if action.step.verb in ("put", "press", "crank", "let go"):
            by_verb[action.step.verb].append(action)
        elif not machine.railway.train_variables.isdisjoint(map(abs, action.movement)):
            running.append(action)
        elif not points.isdisjoint(map(abs, action.movement[:1])):
            throwing.append(action)
        elif min(action.movement[:1], default=0) < 0:
            restoring.append(action)
        else:
            pulling.append(action)
    signals = machine.layout.signal_at.values()
    signal_levers = _read_by(machine, [machine.literal_of(signal.name, "clear") for signal in signals])
    restoring.sort(key=lambda action: -action.movement[0] not in signal_levers)
    pulling.sort(key=lambda action: not signal_levers.isdisjoint(action.movement[:1]))
    blocking = [*by_verb["press"], *by_verb["crank"], *by_verb["let go"]]
    stages = [by_verb["put"] + restoring, throwing, pulling, blocking]
    if by_verb["crank"]:
        stages.append(pulling)
    stages.append(_along_the_track(machine, running))
    return _with_relay_moves(machine, [stage for stage in stages if stage])


def _read_by(machine: Machine, literals: list[int]) -> set[int]:
    return {variable for literal in literals for variable in machine.logic.support(literal)}


def _with_relay_moves(machine: Machine, stages: list[list[Action]]) -> list[list[Action]]:
    """Puts after each action the nearest relay moves that may follow from it, and all of them at both ends."""
    relay_moves = machine.interlocking.quick_moves
    if not relay_moves:
        return stages
    enabled_by: dict[int, list[Action]] = defaultdict(list)
    for move in relay_moves:
        for literal in machine.logic.leaves(move.guard):
            enabled_by[literal].append(move)

    def following(action: Action) -> list[Action]:
        chain = [action]
        for link in chain:
            for literal in (literal for effect in link.effects for literal in effect.makes):
                chain += [move for move in enabled_by[literal] if move not in chain and not _undoes(move, chain)]
            if len(chain) > budgets.RELAY_MOVES_PER_ACTION:
                break
        return chain[: 1 + budgets.RELAY_MOVES_PER_ACTION]

    return [relay_moves, *([link for action in stage for link in following(action)] for stage in stages), relay_moves]


def _undoes(move: Action, chain: list[Action]) -> bool:
    return any(link.movement[:1] == (-move.movement[0],) for link in chain)


def _along_the_track(machine: Machine, running: list[Action]) -> list[Action]:
    """Returns each step of a train after those that lead to it. Rings are cut at signals, and where trains turn."""
    graph: nx.DiGraph[int | Action] = nx.DiGraph()
    cuts = []
    for action in running:
        graph.add_node(action)
        may_cut = action.step.verb == "turn" or any(restraint.kind == "signal" for _, restraint in action.holds)
        for literal in action.movement:
            if literal in machine.railway.train_variables:
                graph.add_edge(action, literal)
            elif -literal in machine.railway.train_variables:
                graph.add_edge(-literal, action)
                if may_cut:
                    cuts.append((-literal, action))
    ring = {node: number for number, nodes in enumerate(nx.strongly_connected_components(graph)) for node in nodes}
    graph.remove_edges_from((place, action) for place, action in cuts if ring[place] == ring[action])
    return [node for node in reversed(list(nx.dfs_postorder_nodes(graph))) if isinstance(node, Action)]
