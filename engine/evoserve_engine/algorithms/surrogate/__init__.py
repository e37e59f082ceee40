"""The search for small budgets, which chooses each design by a model of all results so far."""
