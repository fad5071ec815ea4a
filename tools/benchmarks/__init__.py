"""Benchmark groups. Each module but `harness` has a `run()` that yields the rows of its table."""
