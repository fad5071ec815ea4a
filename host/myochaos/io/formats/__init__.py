"""Binary formats, one a module. Each `read` gives all that a file holds, as `Contents`."""
