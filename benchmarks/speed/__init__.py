"""How fast jobs go through a server, beside what peers do in process."""
