"""Runs jobs: search slices on Celery, paid evaluations, and recovery."""
