"""The process that waits for paid evaluations, so that no search slot has to."""
