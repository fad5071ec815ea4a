"""The GATT service, the HMAC of the challenge-response handshake, and the constants of the encryption."""

from hashlib import sha256

SERVICE = "6d796f63-6861-4f73-8001-3c9a51e07b2d"
TO_BOARD = "6d796f63-6861-4f73-8002-3c9a51e07b2d"
FROM_BOARD = "6d796f63-6861-4f73-8003-3c9a51e07b2d"

KEY_BYTES = 32
CHALLENGE_BYTES = 16
TOKEN_BYTES = 8  # With it a host that returns shows that it holds the key, even if it hears nothing.
MAX_NAME_BYTES = 29  # what a scan response holds

KEY_INFO = b"myochaos AES-CCM 1"  # for HKDF
ENCRYPTION_BYTES = 14  # what encryption adds to a frame
MAX_COUNT = 0x3FFFFFFF  # of frames in one direction; then the connection ends, and the next has new keys
NOT_ENCRYPTED = (
    "the Bluetooth link is not encrypted; with myochaos 0.2 or later, run `install` and `radio on`"
)


def proof(key: bytes, role: bytes, challenges: bytes) -> bytes:
    """HMAC-SHA256 of role and challenges. The stock images have no `hmac`."""
    block = key + bytes(64 - len(key))
    inner = sha256(bytes(byte ^ 0x36 for byte in block) + role + challenges).digest()
    return sha256(bytes(byte ^ 0x5C for byte in block) + inner).digest()


def is_name(name: object) -> bool:
    plain = isinstance(name, str) and all(" " < letter <= "~" for letter in name)
    return plain and 0 < len(str(name)) <= MAX_NAME_BYTES
