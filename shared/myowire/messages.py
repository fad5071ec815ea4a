"""The kinds of message and the layout of their payloads. A reader skips any kind it does not know."""

from myowire import frames

# From the host. Each request but INJECT, CREDIT, RELEASE and ALIVE is answered, under the request's tag.
HELLO = 0x10
CONFIGURE = 0x11
START = 0x12
STOP = 0x13
MARK = 0x14
INJECT = 0x15
CREDIT = 0x16
RADIO = 0x17
AUTH_REQUEST = 0x18
AUTH_RESPONSE = 0x19
UPLOAD = 0x1A
FETCH = 0x1B
RELEASE = 0x1C
ALIVE = 0x1D

# Both ways, on an encrypted link: u32 counter, the encrypted kind, tag and payload, and 8 bytes of MAC.
ENCRYPTED = 0x30

# From the board.
INFO = 0x40
DONE = 0x41
ERROR = 0x42
SAMPLES = 0x43
FEATURES = 0x44
STATUS = 0x45
MARKER = 0x46
GAP = 0x47
ROOM = 0x48
END = 0x49
SEQUENCED = 0x4A
OLDEST_OFFSET = 0x4B
PACKED = 0x4C
DECISION = 0x4D

# A sample holds one value for each channel.
# SAMPLES and INJECT: index of the first sample, the count that 0 stands for, lead-off bits, channels,
# bytes per value. Unsigned little-endian values follow, with the channels interleaved.
SAMPLES_LAYOUT = "<QiHBB"
SAMPLES_HEADER_BYTES = 16
# Index of the window's first sample, channel from 0, then RMS, MF, FuzzyEn and DET.
FEATURES_LAYOUT = "<QBffff"
# A byte of flags follows, and then a float for each optional feature in use. A last byte of 0 is left out.
FLAGGED_FEATURES_LAYOUT = "<QBffffB"
LOW_RESOLUTION = 1
# Index of the first lost sample, number of samples lost.
GAP_LAYOUT = "<QQ"
# MARKER, before its text: the sample it belongs to.
INDEX_LAYOUT = "<Q"
# The next sample wanted, the first with no room, and 1 if what was sent since is to be sent again.
ROOM_LAYOUT = "<QQB"
# SEQUENCED, before the payload that it wraps: its stream offset and that payload's kind.
SEQUENCED_LAYOUT = "<IH"
SEQUENCED_BYTES = 6
OFFSET_MASK = 0xFFFFFFF
# The run, the offset of the first byte that the host lacks, how many from there to resend, and the window.
CREDIT_LAYOUT = "<IIII"
# The board's run, and the stream offset of the oldest frame that it retains.
OLDEST_OFFSET_LAYOUT = "<II"
# ALIVE: the id that the host gave in CONFIGURE.
ALIVE_LAYOUT = "<I"
MAX_MARKER_BYTES = 200
# Index of the window's first sample, state, the best label's number, its confidence and its strength.
DECISION_LAYOUT = "<QBBff"
# A state above FLAT (see `decisions`) follows in one more byte. The first then holds the nearest older state.
# A model with axes always sends that byte, and then a float for each axis.
ACCEPTED, UNCERTAIN, LEAD_OFF, FLAT = range(4)
MODEL_VERSIONS = (1, 2, 3)  # of the model files that the firmware runs
FAULT_RULES = 2  # The version of the rules for hum and clipping. Firmware 0.2.0 followed the first.
MAX_MODEL_BYTES = 96 * 1024
MODEL_PART_BYTES = 1000
HOST_TIMEOUT_MS = 5000  # a host that is silent for longer is gone

# The spellings of version 0.1.0.
KEPT, KEPT_LAYOUT, KEPT_BYTES, PLACE_MASK = SEQUENCED, SEQUENCED_LAYOUT, SEQUENCED_BYTES, OFFSET_MASK
HORIZON, HORIZON_LAYOUT = OLDEST_OFFSET, OLDEST_OFFSET_LAYOUT
KNOCK, ANSWER = AUTH_REQUEST, AUTH_RESPONSE
ROWS_LAYOUT, ROWS_BYTES = SAMPLES_LAYOUT, SAMPLES_HEADER_BYTES

# These lie in `frames`, so that compiled firmware, with the constants written in, need not load this module.
value_bytes, to_json, from_json = frames.value_bytes, frames.to_json, frames.from_json
