"""Tables in text: one parser for the cells, and one module for each program that writes them."""
