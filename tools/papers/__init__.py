"""The experiments of four papers. Each module has a function `run` that returns a `Reproduction`."""
