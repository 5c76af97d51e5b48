"""Trains and operators against the clock.

| Subject | Files |
|---|---|
| What is asked | `services`, `names` |
| Where a train goes | `measured_track`, `itineraries`, `journey`, `diversions` |
| How it runs | `dynamics`, `motion`, `trains` |
| Which moves set its way | `operator_moves`, `move_search`, `rehearsal`, `move_planner` |
| A run of a timetable | `prepared_station`, `run`, `operators`, `jobs`, `reservations`, `logbook` |
| What makes that quick | `masks`, `step_cache` |
| What comes of it | `results`, `headways`, `deadlock_cures` |
| A run beside a person, for the panel | `live`, `live_run`, `snapshots`, `live_operators`, `train_status` |
| The panel's "Show me how" | `advice`, `signal_choices`, `cleared_signals` |
"""
