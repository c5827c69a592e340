"""Model potentials with known distributions, on which samplers are compared."""
