"""From frames to the rates and eigenfunctions of a reversible surrogate."""
