"""The search itself: no I/O, no clock, no global state."""
