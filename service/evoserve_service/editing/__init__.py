"""From an edit that a user posted to one that the store can apply. Every fault is found before that."""
