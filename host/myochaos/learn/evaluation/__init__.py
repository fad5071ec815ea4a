"""How well a model, and each set of features, labels trials that it has not seen."""
