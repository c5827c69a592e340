"""Populations, resampling and Ramachandran reports for molecular dynamics."""

__version__ = "0.1.0"
