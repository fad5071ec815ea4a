"""The myochaos firmware."""
