"""The analysis of a recording or a whole study, as results.json and as pages to read."""
