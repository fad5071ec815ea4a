"""What `myochaos evaluate` shows and writes."""
