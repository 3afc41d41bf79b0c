"""Quantities with units and correlated uncertainties."""
