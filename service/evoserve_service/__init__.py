"""The HTTP service and the commands that start it."""
