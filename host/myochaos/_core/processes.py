"""Options for starting other programs, the same on every system."""

import subprocess
import sys
from typing import Any

# A child with these options does not get the terminal's Ctrl-C, so that its parent can end it cleanly.
SHIELDED: dict[str, Any] = (
    {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    if sys.platform == "win32"
    else {"start_new_session": True}
)
