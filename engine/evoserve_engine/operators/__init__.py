"""The parts that population methods are made of. Each works on a whole batch, with one row for each design."""
