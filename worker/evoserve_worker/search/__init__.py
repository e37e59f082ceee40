"""Runs jobs in slices: take a job's lease, restore its search, work for about a second, commit."""
