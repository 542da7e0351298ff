"""The Guided Genetic Algorithm, on cost networks."""
