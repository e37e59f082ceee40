"""The genetic algorithm that stays inside the linear constraints, and its operators."""
