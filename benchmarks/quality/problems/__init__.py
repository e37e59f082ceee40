"""The problems. Each builder takes a name and a seed, and imports its library only when it is called."""
