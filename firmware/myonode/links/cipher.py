"""The encryption of one connection: keys by HKDF-SHA256 (RFC 5869), frames by AES-CCM (NIST SP 800-38C).

The stock images have AES only in ECB and CBC mode. CCM's keystream is the ECB encryption of counter blocks,
and its MAC comes from the last block of a CBC encryption. On a Pico, a call or a slice in bytecode costs
about as much as a block of AES. So the steps around AES are viper, in few functions, and a short frame needs
one call of each cipher.
"""

from binascii import crc32
from struct import unpack_from

import micropython
from cryptolib import aes
from micropython import const
from uctypes import addressof, bytearray_at

from myowire import radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ECB = const(1)
_CBC = const(2)
_ENCRYPT = const(0)
_DECRYPT = const(1)
# The first byte of a counter block and of the MAC's first block, for a nonce of 13 bytes and a MAC of 8.
_COUNTER_FLAGS = const(0x01)
_MAC_FLAGS = const(0x19)
_MAC_BYTES = const(8)
_CHUNK_BYTES = const(256)
_CRC_BYTES = const(4)
_FRAMING_BYTES = const(10)
_BUFFER_BYTES = const(512)  # A longer frame is an answer, or belongs to a stream that the link cannot carry.
_ENCRYPTED_AT = const(6)
_PLAIN_AT = const(12)  # so that a frame's payload lies where it is encrypted
_TEXT_AT = const(16)
_SPARE_BYTES = const(11)  # behind a plain frame
_SYNC = const(0xA5F7)  # `frames.SYNC`
_ENCRYPTED = const(0x30)  # `messages.ENCRYPTED`

_scratch = bytearray(_CHUNK_BYTES)
_SCRATCH_ADDRESS = addressof(_scratch)
# This is the slice `[:]`, which viper cannot compile and MicroPython has no constructor for.
_WHOLE: "Any" = type("Slicer", (), {"__getitem__": lambda _, key: key})()[:]  # pyright: ignore


def hkdf(key: bytes, salt: bytes, info: bytes) -> bytes:
    """The first 32 bytes."""
    return radio.proof(radio.proof(salt, b"", key), info, b"\x01")


class Ccm:
    """CCM with no associated data, on a text of up to 4080 bytes. `count` is for the caller to keep."""

    def __init__(self, key: bytes) -> None:
        self.count = 0
        self.state = bytearray(32)  # bytes 5 to 13 end the nonce; from 16, the CBC cipher's last output
        self._ecb = aes(key, _ECB).encrypt
        self._cbc = aes(key, _CBC, bytes(16)).encrypt

    @micropython.viper
    def run(self, data: object, address: int, end: int, decrypts: int) -> bool:
        """Encrypt or decrypt in place. Returns whether the MAC of a decrypted text holds.

        `data` lies at `address`, a multiple of 4. Bytes 12 to 15 start the nonce, the text follows up to
        `end`, and then the MAC. The first 16 bytes and the 7 behind the MAC are overwritten.
        """
        at = 0
        work = ptr32(_scratch)
        words = ptr32(data)
        octets = ptr8(data)
        state = ptr32(self.state)
        first = words[3] << 8
        second = words[3] >> 24 & 255 | state[1]
        low = high = done = 0
        if decrypts:
            while at < _MAC_BYTES:
                octets[at] = octets[end + at]
                at += 1
        # The MAC lies in the first block of `data`, so that one pass of the keystream covers it and the text.
        # Encryption computes the MAC before that pass, and decryption after it.
        for step in range(2):
            done = 0
            if step == decrypts:
                low = words[0]
                high = words[1]
                # The cipher cannot be given a new IV. It XORs its last output into its next input, so doing
                # the same here cancels that, and the MAC starts from zero with no new cipher object.
                at = end - _TEXT_AT
                words[0] = state[4] ^ first ^ _MAC_FLAGS
                words[1] = state[5] ^ second
                words[2] = state[6] ^ state[2]
                words[3] = state[7] ^ state[3] ^ (at >> 8 << 16 | at << 24)
                at = end
                while at & 15:
                    octets[at] = 0
                    at += 1
                while done < end:
                    at = end - done + 15 & -16 if end - done < _CHUNK_BYTES else _CHUNK_BYTES
                    self._cbc(bytearray_at(address + done, at), _scratch)
                    done += at
                done = (at >> 2) - 4
                for at in range(4):
                    words[at] = state[at + 4] = work[done + at]
                continue
            while done < end:
                start = done >> 2
                at = 0
                while done < end and at < _CHUNK_BYTES // 4:
                    work[at] = first | _COUNTER_FLAGS
                    work[at + 1] = second
                    work[at + 2] = state[2]
                    work[at + 3] = state[3] | done << 20  # the block's number, in the last byte
                    at += 4
                    done += 16
                self._ecb(bytearray_at(_SCRATCH_ADDRESS, at << 2), _scratch)
                while at:
                    at -= 1
                    words[start + at] ^= work[at]
        if not decrypts:
            while at < _MAC_BYTES:
                octets[end + at] = octets[at]
                at += 1
        return (words[0] ^ low | words[1] ^ high) == 0  # a comparison in constant time


class Session:
    """Each direction has its own key, and `count` is the number of its last frame."""

    def __init__(self, key: bytes, challenges: bytes) -> None:
        keys = hkdf(key, challenges, radio.KEY_INFO)
        self.received, self.sent = Ccm(keys[:16]), Ccm(keys[16:])
        self._buffer = bytearray(_BUFFER_BYTES)

    @micropython.viper
    def encrypt(self, frame: object) -> object:
        """The ENCRYPTED frame that carries a plain one, valid until the next call. None if that is not whole.

        Raises OSError once the counter is used up.
        """
        size = int(len(frame))  # noqa: RUF046  # pyright: ignore
        octets = ptr8(frame)
        if size < _FRAMING_BYTES or size != _FRAMING_BYTES + (octets[4] | octets[5] << 8):
            return None
        at = _PLAIN_AT + size
        data = self._buffer
        if at > _BUFFER_BYTES - _SPARE_BYTES:
            data = bytearray(at + _SPARE_BYTES)
        self._in_use = data  # The result points into it, which does not keep it from being collected.
        halves = ptr16(data)
        address = int(addressof(data))
        bytearray_at(address + _PLAIN_AT, size)[_WHOLE] = frame  # pyright: ignore
        at -= _CRC_BYTES
        ccm: Any = self.sent
        count = int(ccm.count) + 1
        if count > int(radio.MAX_COUNT):
            raise OSError
        ccm.count = count
        halves[8] = halves[7]  # the text starts with kind and tag
        halves[6] = count
        halves[7] = count >> 16
        ccm.run(data, address, at, _ENCRYPT)
        end = at + _MAC_BYTES
        halves[3] = _SYNC
        halves[4] = _ENCRYPTED
        halves[5] = end - 12
        halves[6] = count
        halves[7] = count >> 16
        count = int(crc32(bytearray_at(address + 8, end - 8)))
        octets = ptr8(data)
        for at in range(_CRC_BYTES):
            octets[end + at] = count >> 8 * at & 255
        return bytearray_at(address + _ENCRYPTED_AT, end + _CRC_BYTES - _ENCRYPTED_AT)

    def decrypt(self, payload: bytes) -> "tuple[int, int, bytes] | None":
        """The kind, tag and payload inside. None if the frame is not genuine, or not newer than the last."""
        end = len(payload) + 4
        count = unpack_from("<I", payload)[0] if end >= _TEXT_AT + 2 else 0
        if count > self.received.count:
            data = bytearray(end + 15)
            data[12 : end + _MAC_BYTES] = payload
            if self.received.run(data, addressof(data), end, _DECRYPT):
                self.received.count = count
                return data[_TEXT_AT], data[_TEXT_AT + 1], bytes(data[_TEXT_AT + 2 : end])
