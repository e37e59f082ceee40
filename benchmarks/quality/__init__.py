"""How good the answers of `auto` are for a budget, beside those of other optimizers."""
