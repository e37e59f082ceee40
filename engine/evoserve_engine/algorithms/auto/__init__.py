"""The default algorithm, and the portfolios that it plans."""
