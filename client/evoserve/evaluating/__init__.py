"""Calls users' functions. It stands apart from the SDK so that child processes start without httpx."""
