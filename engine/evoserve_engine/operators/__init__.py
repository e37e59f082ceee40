"""The parts that population methods are made of. Each works on a whole batch of designs at once."""
