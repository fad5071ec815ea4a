"""Files in and out: `read` loads any recording, `open_recording` goes through one, `write` exports."""

from myochaos.io.export import write
from myochaos.io.recording import Recording
from myochaos.io.source import Source, open_recording, read

__all__ = ["Recording", "Source", "open_recording", "read", "write"]
