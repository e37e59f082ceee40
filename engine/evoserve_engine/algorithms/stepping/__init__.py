"""Populations whose members take steps through the numbers: swarms, societies and evolution strategies."""
