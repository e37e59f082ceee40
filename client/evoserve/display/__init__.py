"""Output for people that the SDK and the command line share."""
