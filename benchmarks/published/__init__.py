"""Published figures beside ours. Each module but the runner has `rows(options) -> Iterator[Row]`."""
