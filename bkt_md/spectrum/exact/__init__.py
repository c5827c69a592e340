"""Spectra of known potentials, which need no frames."""
