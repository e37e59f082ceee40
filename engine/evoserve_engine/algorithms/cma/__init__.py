"""The covariance matrix adaptation evolution strategy: its distribution, one run, and restarts."""
