"""The genetic algorithm's relatives, whose members carry more than a design."""
