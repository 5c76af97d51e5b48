"""The prover's schedule: which strategies are tried, in which order, and with which budgets.

There is an opening, a first pass, and then round after round of growing effort, until no rule is open. The cheap
strategies come first, and settle most stations. Every round ends with PDR, which can decide anything in time.
Once a safety rule is refuted, less is done about the others, unless the caller pursues them all.
The interlocking alone has no trains to guess about or to drive, and so has a shorter schedule of its own.

A turn is taken if its strategy applies to the proof at all, and if its `when` says that this is the moment.
To add a strategy, write it in `strategies/`, put its budget in `budgets.py`, and give it a row here.
"""

from collections.abc import Iterable
from typing import NamedTuple

from blocksim.machine.rules.groups import IN_FULL, ROUTES, SIGNALS
from blocksim.search import budgets
from blocksim.search.budgets import Budget
from blocksim.search.strategies import complete, failing, finding, guessing
from blocksim.search.strategies.strategy import Criterion, Strategy, always
from blocksim.search.workspace import Workspace


class Turn(NamedTuple):
    """A row of the schedule."""

    strategy: Strategy
    budget: Budget | None = None
    """Without one, the strategy gets the budget of the round. Guesses need none, since they come to an end."""
    when: Criterion = always


def opening() -> list[Turn]:
    return [
        Turn(finding.breadth_first, when=lambda proof: not _surveying(proof)),
        Turn(finding.first_samples, budgets.FIRST_SAMPLES, when=_surveying_without_fields),
        Turn(guessing.first_invariant, when=_invariant_is_wanted),
    ]


def first_pass() -> list[Turn]:
    return [
        Turn(finding.breadth_first, when=_surveying),
        Turn(finding.lost_uses, when=_may_have_faulty_wiring),
        Turn(finding.sat_planning, budgets.BRIEF_SAT_PLANNING, when=_may_have_faulty_wiring),
        Turn(finding.intended_uses),
        Turn(guessing.locking_beyond_sectional_release),
        Turn(guessing.after_sighting, when=_route_fields_can_wait),
        Turn(finding.samples, budgets.SECOND_SAMPLES, when=_route_fields_can_wait),
        Turn(guessing.route_fields),
        Turn(guessing.block_sections),
        Turn(guessing.clear_lines),
        Turn(guessing.after_sighting),
        Turn(finding.sat_planning, budgets.BRIEF_SAT_PLANNING, when=_sat_planning_goes_first),
        Turn(failing.leave_consequences, when=lambda proof: _has_failed(proof) and proof.is_large),
        Turn(complete.pdr_on_one_rule_of_each_group, budgets.FIRST_PDR, when=_surveying_few_fields),
        Turn(finding.samples, budgets.SECOND_SAMPLES),
        Turn(guessing.safeguards),
        Turn(guessing.short_cubes, when=_short_cubes_pay_early),
        Turn(failing.leave_consequences, when=_spares_consequences),
        Turn(finding.regression, budgets.BRIEF_REGRESSION, when=_regression_beats_tactics),
        Turn(complete.pdr, budgets.FIRST_PDR, when=_pdr_beats_tactics),
        Turn(finding.new_tactic, budgets.FIRST_TACTIC, when=_tactics_pay),
        Turn(failing.leave_consequences, when=_spares_consequences),
        Turn(guessing.apart_from_flaw),
        Turn(finding.known_tactics, budgets.ONE_ALTERNATIVE, when=_tactics_pay),
        Turn(finding.sat_planning, budgets.FIRST_SAT_PLANNING),
        Turn(finding.known_tactics, budgets.TWO_ALTERNATIVES, when=_tactics_pay),
        Turn(finding.known_tactics, budgets.SIX_ALTERNATIVES, when=_refuted_without_sat_planning),
        Turn(guessing.one_stray),
    ]


def each_round() -> list[Turn]:
    return [
        Turn(finding.scouted),
        Turn(failing.leave_consequences, when=_spares_consequences),
        Turn(failing.leave_the_rest, when=_has_failed_long_ago),
        Turn(guessing.generous_locking, when=_generous_guesses_are_due),
        Turn(guessing.short_cubes, when=lambda proof: _moves_are_due(proof) and not proof.has_fields),
        Turn(guessing.short_cubes, when=_put_off_short_cubes_are_due),
        Turn(finding.regression, when=_moves_are_due),
        Turn(finding.waiting_trains, when=_tactics_pay),
        Turn(finding.sat_planning, when=lambda proof: proof.round > 1),
        Turn(guessing.strays),
        Turn(finding.new_tactic_on_every_rule, when=_new_tactics_are_due),
        Turn(complete.pdr),
    ]


def first_pass_without_trains() -> list[Turn]:
    return [
        Turn(finding.some_directly, budgets.FIRST_SAMPLES, when=_surveying),
        Turn(guessing.without_trains),
        Turn(finding.breadth_first),
        Turn(finding.all_directly),
    ]


def each_round_without_trains() -> list[Turn]:
    return [
        Turn(finding.regression, when=lambda proof: proof.round == 2),
        Turn(guessing.short_cubes, when=lambda proof: proof.round == 2),
        Turn(finding.sat_planning),
        Turn(complete.pdr),
    ]


def follow(proof: Workspace) -> None:
    """Works through the schedule until no rule is open. Only the clock or an interrupt ends it sooner."""
    if proof.machine.is_alone:
        _take_rounds(first_pass_without_trains(), each_round_without_trains(), proof)
        return
    for turn in opening():
        take(turn, proof)
    _take_rounds(first_pass(), each_round(), proof)


def _take_rounds(first: list[Turn], again: list[Turn], proof: Workspace) -> None:
    _take_while_open(first, proof)
    while proof.agenda.open:
        proof.round += 1
        _take_while_open(again, proof)


def take(turn: Turn, proof: Workspace) -> None:
    """Runs the strategy of a turn, if it applies and this is its moment."""
    if turn.when(proof) and turn.strategy.applies(proof):
        proof.clock.watch()
        proof.history.append(turn.strategy.name)
        turn.strategy.run(proof, turn.budget or budgets.of_round(proof.round))


def _take_while_open(turns: Iterable[Turn], proof: Workspace) -> None:
    for turn in turns:
        if not proof.agenda.open:
            return
        take(turn, proof)


def _has_failed(proof: Workspace) -> bool:
    """Returns whether a safety rule is refuted, and the others are not to be pursued at any cost."""
    return bool(proof.agenda.first_refuted) and not proof.pursue


def _spares_consequences(proof: Workspace) -> bool:
    return _has_failed(proof) and not proof.is_modest


def _has_failed_long_ago(proof: Workspace) -> bool:
    if proof.is_modest:
        last = budgets.LAST_ROUND_AFTER_FAILURE_IF_MODEST
    else:
        last = budgets.LAST_ROUND_AFTER_FAILURE_IF_LARGE if proof.is_large else budgets.LAST_ROUND_AFTER_FAILURE
    return _has_failed(proof) and proof.round > last


def _sat_planning_goes_first(proof: Workspace) -> bool:
    """It is the quickest way to a flaw that lies near rest. A small machine is as soon decided by the others."""
    return not proof.is_small


def _may_have_faulty_wiring(proof: Workspace) -> bool:
    """The planner is slow to give up on block fields that do not work, so where that is likely it comes later."""
    if not proof.has_fields or proof.is_small or proof.is_large or _surveying(proof):
        return False
    return any(rule.group in (ROUTES, SIGNALS) for rule in proof.agenda.open)


def _tactics_pay(proof: Workspace) -> bool:
    """They are slow to give up among block fields and in a large refuted station, where the SAT solver does better."""
    if proof.is_small or not (proof.has_fields or (proof.is_large and _has_failed(proof))):
        return True
    return proof.round >= budgets.FIRST_TACTIC_ROUND_WITH_SUSPECTS or not finding.sat_planning.applies(proof)


def _surveying(proof: Workspace) -> bool:
    """Returns whether one refuted rule makes others moot, as in the survey of hazards: one sequence settles each."""
    return bool(proof.agenda.moot)


def _surveying_without_fields(proof: Workspace) -> bool:
    """Most stations break the hazards that they do not require, and a few samples show that with no invariant."""
    return _surveying(proof) and not proof.has_fields


def _invariant_is_wanted(proof: Workspace) -> bool:
    """Only a survey that the samples have settled does without. Other callers use it even if no rule is open."""
    return bool(proof.agenda.open) or not _surveying(proof)


def _surveying_few_fields(proof: Workspace) -> bool:
    """One sequence for each hazard is enough, and among block fields the planner is slow to give up."""
    return _surveying(proof) and proof.has_fields and not proof.is_large


def _short_cubes_pay_early(proof: Workspace) -> bool:
    """They do for block fields, unless they were the first invariant, and for shunting in a station of modest size."""
    if proof.has_fields:
        return not proof.is_large if guessing.has_many_route_fields(proof) else bool(proof.seed)
    return bool(proof.machine.railway.at_sight_in) and not proof.is_large


def _put_off_short_cubes_are_due(proof: Workspace) -> bool:
    return proof.round == budgets.PUT_OFF_SHORT_CUBES_ROUND and proof.is_large and guessing.has_many_route_fields(proof)


def _route_fields_can_wait(proof: Workspace) -> bool:
    """Their guesses are dear in a large station, and seldom needed once trains are known not to meet."""
    return proof.has_fields and proof.is_large and all(rule.group in IN_FULL for rule in proof.agenda.open)


def _pdr_beats_tactics(proof: Workspace) -> bool:
    """On a long line of block instruments, each try of a tactic leads trains down all of it.

    A small plant of them is decided sooner than its tactics fail.
    """
    return proof.has_fields and (proof.is_large or (proof.is_small and not _surveying(proof)))


def _regression_beats_tactics(proof: Workspace) -> bool:
    return _pdr_beats_tactics(proof) or (proof.has_fields and _surveying(proof))


def _refuted_without_sat_planning(proof: Workspace) -> bool:
    return bool(proof.agenda.broken) and not finding.sat_planning.applies(proof)


def _generous_guesses_are_due(proof: Workspace) -> bool:
    """They are tried once: in the first round, or later if the station is refuted and has no block fields.

    What a survey refutes is no sign of a flaw, since most sound stations break some hazard that they do not require.
    """
    if guessing.generous_locking.name in proof.history:
        return False
    is_flawed = bool(proof.agenda.broken) and not _surveying(proof)
    return proof.has_fields or not is_flawed or proof.round == budgets.GENEROUS_ROUND_IF_REFUTED


def _moves_are_due(proof: Workspace) -> bool:
    """The strategies that need the actions split into moves have their turn in one round."""
    if proof.has_fields:
        return proof.round == budgets.MOVES_ROUND_WITH_FIELDS
    return proof.round == (budgets.MOVES_ROUND_IF_LARGE if proof.is_large else budgets.MOVES_ROUND)


def _new_tactics_are_due(proof: Workspace) -> bool:
    first = budgets.FIRST_TACTIC_ROUND_WITH_SUSPECTS if proof.planner.suspects else budgets.FIRST_TACTIC_ROUND
    return first <= proof.round <= budgets.LAST_TACTIC_ROUND and _tactics_pay(proof)
