"""Ant colony optimization: the colony, and the trails that it follows."""
