"""Work with a running board: guided collection, and runs with Lab Streaming Layer or a watched hook."""
