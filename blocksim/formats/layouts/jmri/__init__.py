"""Imports JMRI's Layout Editor panels, with the logic of their signals."""
