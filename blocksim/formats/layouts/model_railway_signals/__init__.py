"""Imports the layouts of the program model-railway-signals (.sig), with their levers and locking."""
