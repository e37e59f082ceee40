"""Reads what users write: job files, TSPLIB files and tables of initial designs."""
