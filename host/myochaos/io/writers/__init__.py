"""Export formats, one a module. Each `write` fills the path that it is given, and warns of any loss."""
