"""Every number that tunes the search, each with its unit and its reason.

None bears on whether a verdict is right: a poor value costs time, or leaves a rule undecided. Work is counted in
questions, states and steps and never in seconds, so that every run does the same.

The limits of means-ends analysis stand in `simulation/planning/means_ends.py`, since simulated operators share them.
Whoever asks a side question, such as a review or `whole_proof.py`, says for itself how many ticks that may take.
"""

from typing import NamedTuple

from blocksim.machine.rules.groups import MEETING, MOVING, RUNNING_THROUGH


class Budget(NamedTuple):
    """How much a strategy may do in one turn. Each strategy reads only the fields that concern it."""

    rules: int = 0
    """The rules of each group that are sampled."""
    alternatives: int = 0
    """The different states that meet a goal, of which the planner aims at one after the other."""
    failures: int = 0
    """The factor on `TACTIC_FAILURES`."""
    suspects: int = 0
    """The ways and signals from which a train is made to stray, for one goal."""
    attempts: int = 0
    """The random attempts for one goal."""
    passes: int = 0
    """The passes over all actions that a sequence found by the SAT solver may take."""
    spells: int = 0
    """The spells of the SAT solver, of some hundred conflicts each, in the search for one sequence."""
    size: int = 0
    """The variables that the SAT solver may be given for those passes. Each takes some ten microseconds to set up."""
    cubes: int = 0
    """The cubes that regression may look at, to bring a train from one signal to the next."""
    boundaries: int = 0
    """The most track, in boundaries, that may lie before a section for which stray trains are followed."""
    questions: int = 0
    """The questions that PDR may ask the solver about one rule, before the other rules have their turn."""


# The turns of the opening and the first pass. They are small, since most rules fall to the first strategy that suits.

FIRST_SAMPLES = Budget(rules=6, alternatives=1)
SECOND_SAMPLES = Budget(rules=3, alternatives=2)
FIRST_PDR = Budget(questions=300)
FIRST_TACTIC = Budget(failures=1, alternatives=2, suspects=10)
FIRST_SAT_PLANNING = Budget(passes=3, spells=8, size=80_000)
BRIEF_SAT_PLANNING = Budget(passes=4, spells=2, size=25_000)
ONE_ALTERNATIVE = Budget(alternatives=1)
TWO_ALTERNATIVES = Budget(alternatives=2)
SIX_ALTERNATIVES = Budget(alternatives=6)
BRIEF_REGRESSION = Budget(cubes=150)
SCOUTING = Budget(passes=12, spells=20, size=200_000)
WAIVING = Budget(passes=6, spells=2, size=30_000)
FIRST_FAILURES = Budget(passes=5, spells=3, size=25_000)


def of_round(number: int) -> Budget:
    """Returns the budget of every turn in a round, counted from 1.

    PDR's share grows fastest: it alone is complete, so in the end nearly all the time must be its own.
    """
    return Budget(
        alternatives=2 * number,
        failures=number,
        suspects=10 * number,
        attempts=10 * 2**number,
        passes=2 + number,
        spells=8 * number,
        size=80_000 * number,
        cubes=BRIEF_REGRESSION.cubes,
        boundaries=20 * 2**number,
        questions=300 * 3**number,
    )


# The rounds in which a strategy begins or ends.

GENEROUS_ROUND_IF_REFUTED = 4
"""Most generous guesses are wrong in a refuted station, so there the search for sequences goes first."""
MOVES_ROUND_WITH_FIELDS = 1
MOVES_ROUND = 3
MOVES_ROUND_IF_LARGE = 6
"""Splitting actions into moves is dear where routes are long, and pays at once only with block fields."""
PUT_OFF_SHORT_CUBES_ROUND = 2
"""Where guesses about many route fields fall short in a large station, a flaw is likelier than a missing cube."""
FIRST_TACTIC_ROUND = 2
FIRST_TACTIC_ROUND_WITH_SUSPECTS = 4
"""Once trains are known to stray somewhere, a second flaw is less likely than more that follows from the first."""
LAST_TACTIC_ROUND = 5
"""What no tactic has found by then is left to the other strategies."""
LAST_ROUND_AFTER_FAILURE = 3
LAST_ROUND_AFTER_FAILURE_IF_LARGE = 2
LAST_ROUND_AFTER_FAILURE_IF_MODEST = 4
"""Unless every rule is to be pursued, what is open after this round is left undecided."""

# The sizes of machines.

SMALL_MACHINE = 100
"""State variables. With no more, PDR decides block instruments sooner than the planner's tactics fail."""
MODEST_MACHINE = 120
"""State variables. With no more, it is cheap to decide also what follows from a first failure."""
LARGE_MACHINE = 300
"""State variables. With more, what looks at the whole machine at once is put off."""
ROUTE_FIELDS_IN_A_POST = 4
"""Fields that trains free. With more, guesses go before short cubes, whose cost grows with the cube of that number."""
CELL_VARIABLES = 200
"""State variables in a cell, which has a solver of its own. To find a state costs as much as the solver is large."""

# When to give up, unless the user gives a time limit. A tick is about one question to the solver.

FOR_LOOPS = 30_000
"""Ticks that are left once only watched loops of relays are open, which can take very long to decide."""

# Where a second core repays the cost of forking.

RULES_WORTH_FORKING = 100
"""Open safety rules for the planner."""
RULES_IN_A_ROW = 16
"""Neighbouring rules that go to the same core, since one sequence may serve them all."""
LITERALS_WORTH_FORKING = 1000
"""Literals in all windows together."""

# The ways of signals.

WAYS_PER_SIGNAL = 200
"""Ways from a signal without routes. With more, it is not locked to particular ways, and none is listed."""
WALK_PER_SIGNAL = 100 * WAYS_PER_SIGNAL
"""Pieces of track that are looked at to list them."""

# The guesses. Most of these cut off a number of cubes that would grow with its square.

PLACES_PER_SECTION = 150
"""Places of trains in one section, of which every two are guessed to exclude each other."""
PIECES_PER_TOKEN = 40
"""Pieces on the line of a token and in its sidings."""
PIECES_PER_PLAIN_LINE = 40
"""Pieces of a plain line, of which every two are guessed to hold no trains that face each other."""
LONG_TRAIN_REACH = 300
"""Boundaries ahead of the body of a long train at which its head is looked for."""
CUBES_PER_HOLD = 2000
"""Cubes into which the condition of a lock is spelt out. With more, it stays one gate."""

# Houdini with a solver.

CUBES_PER_SWITCH = 64
"""Cubes under one switch of the solver. To strike one out, the others are given to the solver again."""
MANY_CUBES = 100
"""Cubes in doubt or broken by one action. More show a flaw, and are not worth deciding one by one."""
STRUCK_BEFORE_RENEWAL = 4 * MANY_CUBES
"""Cubes struck out, after which a fresh solver is quicker than one that is full of dead clauses."""
SOLVER_SLACK = 2000
"""Variables by which a solver may outgrow twice its first size before it is renewed, for the same reason."""
PIECES_FOR_HASTE = 50
"""Pieces between signals. Where every stretch has fewer, it costs little to decide each cube exactly."""

# Moves, and Houdini on short cubes.

CUBES_PER_GUARD = 200
"""Alternatives into which a guard is split. What would make more is left out, which only adds behaviour."""
SPLITS_PER_MOVE = 4
"""Variables on which a move is split further, to learn which of its effects happen. Each doubles the moves."""
SNEAK_PATHS = 24
"""Effects of cranks that need two keys of one post. With more, the search leaves them out."""
CUBES_PER_GOAL = 64
"""Alternatives into which a goal is split, to choose the pairs that are worth a third literal."""
SHORT_GOAL = 4
"""Literals. In a goal with no more, those that hold at rest are telling too."""
WINDOW_VARIABLES = 4000
"""State variables. A larger window is passed over, since its tables grow with the square."""
WINDOW_PAIRS = 20_000
"""Pairs in a window that are tried with a third literal. Each takes a row of those tables."""
WINDOW_HINTS = 400
"""Longer cubes that are tried in a window. Each is looked at in every propagation."""

# PDR.

MOVES_PER_HIDDEN_RELAY_MOVE = 4
"""How often each relay move beyond a window may be taken, on average, before the relays are taken to chatter."""

# The planner.

NEEDS_PER_VARIABLE = 50
"""Needs that a plan for an intended use may look at, for each state variable. A sound station takes less than one."""
NEEDS_PER_ATTEMPT = 600
"""Needs that one attempt may look at, so that a hopeless one ends soon."""
NEEDS_PER_SIGNAL = 150
"""Further needs for each signal that a train passes, so that a long journey is not starved."""
LONG_SEQUENCE = 200
"""Steps. After a longer sequence the next goal is sought from where it ended, so that a line is run only once."""
ALTERNATIVES_FROM_ANYWHERE = 3
ALTERNATIVES_FOR_NEW_TACTICS = 2
ALTERNATIVES_FOR_WAITING = 6
"""States that meet a goal, where the schedule does not say how many. Each costs a question to the solver."""
TACTIC_FAILURES = ((MOVING, 4), (RUNNING_THROUGH, 2), (MEETING, 2), (None, 1))
"""Rules of a group, and last of any, for which a new tactic is sought in vain. Those that need one train go first."""
PAIRED_SUSPECTS = 5
"""Suspects that are also tried two at a time, one for each train. The pairs grow with the square."""
LATEST_SUSPECTS = 2
"""Suspects that further strategies are told of: one for each train."""
TACTICS_KEPT = 12
"""Older tactics that are kept beside a new one. Each is tried on every open rule."""
SEQUENCES_KEPT = 3
"""Hard-won sequences from whose ends further goals are sought."""
TRAINS_PUT = 3
"""Trains that are put on a closed layout for one attempt. Each makes it begin anew."""
STRETCHES = (1, 2, 3, 5)
"""The numbers of pieces by which a long train is made to run on without its tail."""
JOURNEY_FAILURES = 4
"""Ways that may fail before a train's journey is given up."""
WAITING_PLACES = 600
"""Places behind a goal that are looked at, for one where a train can wait."""

# What the parts of a train's journey cost, counted in its steps. The cheapest journey is tried first.

COST_OF_THROWING = 0.5
"""For points that lie wrong. Of two ways of the same length, the one that is set wins."""
HOPS_PER_COST = 20
"""Steps of a movement that add 1 to the cost of setting it, since a long one locks more."""
COST_OF_NEW_TRAIN = 20
"""A train that is on the track already is preferred, unless it is far away."""
COST_OF_CONTRARY = 100
"""For what goes against another need of the goal, or runs up to a train that must stay."""
COST_OF_NO_MOVEMENT = 300
"""For passing a signal other than by one of its movements, which the locking seldom allows."""

# Regression.

REGRESSION_CUBES = 1500
"""Cubes that are looked at from one signal to the next, where the schedule does not say how many."""
GOAL_SPLITS = 400
"""Cases that are looked at in spelling out a goal, whose alternatives can be exponentially many."""
GOAL_CUBES_LISTED = 12
GOAL_CUBES_TRIED = 6
"""Alternatives of a goal that are listed, and the nearest of them that are tried."""
TRAIN_ORDERS = 2
"""Orders in which the trains of a goal are brought up. That is all of them for two trains."""

# Planning with the SAT solver.

SAT_PLANNING_ACTIONS = 3000
"""Actions. Each pass encodes all of them again, which in a larger machine takes too long."""
SAT_PLANNING_CUBES = 10_000
"""Cubes of the invariant that the solver is told of after each pass. They only shorten its search."""

RELAY_MOVES_PER_ACTION = 16
"""Moves of relays that may follow an action at once. A longer chain goes on at the end of the pass."""

# Short sequences.

BREADTH_FIRST_WORK = 60_000
"""Guards and goals that are evaluated in the search for the shortest sequences, which is to take only a moment."""
WORK_PER_STATE = 5
"""What a new state counts for in that."""
SHORTENING_WORK = 60_000
"""Steps that may be tried to shorten all the sequences of one proof. The cost grows with the square of a length."""
ALWAYS_SHORTENED = 20
"""Steps. A sequence with fewer is shortened even when that work is spent."""
PATIENTLY_SHORTENED = 80
SHORTENING_REFUSALS = 2
"""In a sequence of more steps, leaving one out is given up once more than so many later ones are refused."""

# The search for a standstill.

STANDSTILL_WORK = 1_000_000
"""Units of work, of which a state takes four for each action, unless the user gives the number of states."""
STANDSTILL_WORK_PER_STATE = 200
"""The least that a state takes, so that a small machine does not get very many."""
STANDSTILL_STATES = 20
"""The least number of states, so that a large machine still gets some."""
STANDSTILL_MOVES = 100_000
"""Moves that are looked at in all, to see whether block fields are stuck beyond the edge of the search."""

# The search for a deadlock of trains.

DEADLOCK_TRAINS = 4
"""The most trains that are led to places at which they may be stuck."""
DEADLOCK_WORK = 60_000
"""Guards and gates that are looked at, to see whether trains get away. One position may take as many again."""
DEADLOCK_WORK_PER_PLAN = 300
"""What it counts for to lead one train to its place, besides one for each action of the machine."""
BLOCKADE_WORK = 8_000
"""Places that are looked at in each round, to find trains that would be in each other's way."""
BLOCKADE_WORK_PER_GROUP = 10
"""What it counts for to ask the invariant about a group of trains."""
BLOCKADE_HALTS = (1, 2, 4)
"""For each round: a train that can run into so many further sections with a signal is not taken to be shut in."""

# What a whole proof asks besides the station's rules. A time limit does not add to any of it.

FOR_FURTHER_HAZARDS = 20_000
"""Ticks of the clock, for the hazards that are not required."""
EARLY_INQUIRY_ACTIONS = 280
"""Actions. With more, the hazards that are not required are worth a core of their own from the start."""
LONG_TRAINS_IN_A_DESIGN = 1000
"""Actions. In a larger design of `lock`, long trains are not tried against the hazards that it leaves open."""
FOR_UNREACHED_TRACK = 5_000
"""Ticks of the clock, for the sections and signals to which the planner finds no way."""
ASSUMPTION_TRIES = 40
"""The sets of assumptions that are tried, for all hazards together. Each takes a proof."""
ASSUMPTION_DOUBTS = 8
"""How often such a try may leave a hazard undecided."""
FOR_AN_ASSUMPTION_TRY = 3000
"""Ticks of the clock, for one such try."""
