"""Draws circuit diagrams. `diagrams.py` is the way in.

A circuit on a battery is drawn whole, like a ladder (`relay_circuits.py`, `relay_links.py`, `ladder.py`,
`relay_sheet.py`). The block circuits of inductors keep Boda's form, with a row for each sign (`sign_rows.py`).
"""
