"""What a running interlocking needs around the one that was proved: power-up, timers, alarms, levers and ways.

All of it is written as logic, into the tables of `control/program.py`. It takes only steps that an operator or a
detector could take, but for the emergency release. It can withhold an aspect or a drive, and never adds one.
"""
