"""A hook is the MicroPython that acts on each decision. Here it is checked, dry-run and watched."""
