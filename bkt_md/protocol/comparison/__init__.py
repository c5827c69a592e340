"""What a `compare` section runs: subjects, trials, samplers and their scores."""
