"""Finding, describing and calling the Python functions that jobs name."""
