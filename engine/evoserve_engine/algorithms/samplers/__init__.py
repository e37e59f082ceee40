"""The baselines that breed nothing: random and exhaustive search."""
