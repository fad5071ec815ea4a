"""How to start other programs and wait for them, so that Ctrl-C works on every system."""

import subprocess
import sys
from typing import Any

POLL_S = 0.1  # On Windows a wait does not see Ctrl-C, so it needs a timeout.

# A child with these options does not get the terminal's Ctrl-C, so that its parent can end it cleanly.
SHIELDED: dict[str, Any] = (
    {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    if sys.platform == "win32"
    else {"start_new_session": True}
)
