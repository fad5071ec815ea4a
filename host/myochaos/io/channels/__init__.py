"""From all the signals of a file to its EMG channels: by their names, their units and their values."""
