"""Finds a small change that cures a refuted station, and proves the result.

The search is guided by counterexamples. It gathers `evidence`: the sequences that break rules, and the workings that
must stay possible. It lists `candidate_changes`, and takes the cheapest `hitting_set` of them that stops every known
sequence. It puts those to a `trial` by proof, and a trial that fails adds to the evidence. `repair.py` is the way in,
and `search.py` has the loop.
"""
