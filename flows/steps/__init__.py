"""The steps of `flows.pipeline`, each in a file of its name."""
