"""The smoothed distribution of the frames: a Gaussian kernel density estimate."""
