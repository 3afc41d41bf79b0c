"""Watching links over time: closures, health and the history of calibrations."""
