"""The firmware's cipher in real MicroPython, against published vectors and against `cryptography`."""

import ast
import random
import subprocess

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESCCM

from hil import pico
from myochaos.device.firmware import firmware_files, without_viper
from myochaos.device.links.cipher import Session
from myochaos.device.setup.compiler import compiled
from myochaos.device.virtual.board import write_files
from myochaos.device.virtual.interpreter import find_micropython
from myowire import frames, messages, radio

NEEDED = (
    "myonode/__init__",
    "myonode/no_viper",
    "myonode/links/__init__",
    "myonode/links/cipher",
    "myowire/",
)
HELPERS = """
from myonode.links.cipher import Ccm, Session, hkdf
from myowire import radio
from uctypes import addressof

def encrypted(ccm, nonce, text):
    data, end = bytearray(b"\\xff" * 12 + nonce[:4] + text + b"\\xff" * 15), 16 + len(text)
    ccm.state[5:14] = nonce[4:]
    ccm.run(data, addressof(data), end, 0)
    result = bytes(data[16 : end + 8])
    data[12:16] = nonce[:4]
    assert ccm.run(data, addressof(data), end, 1) and data[16:end] == text
    return result

def wrapped(session, frame):
    return bytes(session.encrypt(frame))
"""
KEY, CHALLENGES = bytes(range(32)), bytes(range(100, 132))
SESSION = f"session = Session({KEY!r}, {CHALLENGES!r})\n"


@pytest.fixture(scope="module", params=["viper", "bytecode", "emulated Pico"])
def board(request, tmp_path_factory):
    """Runs code, and returns the value that it prints."""
    files = {name: text for name, text in firmware_files().items() if name.startswith(NEEDED)}
    if request.param == "emulated Pico":
        if reason := pico.missing():
            pytest.skip(reason)
        with pico.EmulatedPico(compiled("armv6m", files)) as emulated:
            yield lambda code: ast.literal_eval(emulated.exec(HELPERS + code))
        return
    folder, micropython = tmp_path_factory.mktemp("cipher"), find_micropython()
    write_files(folder, files if request.param == "viper" and micropython.has_viper else without_viper(files))

    def run(code):
        (folder / "run.py").write_text(HELPERS + code)
        done = subprocess.run([*micropython.command, "run.py"], cwd=folder, capture_output=True, text=True)
        assert done.stdout and not done.stderr, done.stderr
        return ast.literal_eval(done.stdout)

    yield run


def test_ccm_gives_the_sample_data_of_bluetooth_mesh(board):
    # Bluetooth Mesh Profile 1.0, 8.3.1 to 8.3.3: the network layer uses CCM with our sizes of nonce and MAC.
    key = bytes.fromhex("0953fa93e7caac9638f58820220a398e")
    cases = [
        ("00800000011201000012345678", "fffd034b50057e400000010000"),
        ("00800148202345000012345678", "120104320308ba072f"),
        ("00802b38322fe3000012345678", "120104fa0205a6000a"),
    ]
    code = f"ccm = Ccm({key!r})\nprint([encrypted(ccm, *map(bytes.fromhex, case)).hex() for case in {cases}])"
    assert board(code) == [
        "b5e5bfdacbaf6cb7fb6bff871f" + "035444ce83a670df",
        "79d7dbc0c9b4d43eeb" + "ec129d20a620d01e",
        "53273086b8c5ee00bd" + "d9cfcc62a2ddf572",
    ]


def test_hmac_and_hkdf_give_the_vectors_of_rfc_4231_and_rfc_5869(board):
    code = """print([
        radio.proof(b"\\x0b" * 20, b"Hi ", b"There").hex(),
        hkdf(b"\\x0b" * 22, bytes(range(13)), bytes(range(0xF0, 0xFA))).hex(),
        hkdf(b"\\x0b" * 22, b"", b"").hex(),
    ])"""
    assert board(code) == [
        "b0344c61d8db38535ca8afceaf0bf12b881dc200c9833da726e9376c2e32cff7",  # test case 1
        "3cb25f25faacd57a90434f64d0362f2a2d2d0a90cf1a5a4c5db02d56ecc4c5bf",  # A.1
        "8da4e775a563c18f715f802a063c5a31b8a11f5c5ee1879ec3454e5f3c738d2d",  # A.3
    ]


def test_ccm_agrees_with_cryptography_at_the_edges_of_blocks_and_chunks(board):
    choose = random.Random(0)
    key, text = choose.randbytes(16), choose.randbytes(2050)
    lengths = [*range(35), *range(239, 274), 511, 512, 513, 2049, 2050, *choose.sample(range(2050), 5)]
    cases = [(choose.randbytes(13), length) for length in lengths]
    code = f"ccm, text = Ccm({key!r}), {text!r}\nprint('[')\nfor nonce, n in {cases}:\n"
    found = board(code + "    print(repr(encrypted(ccm, nonce, text[:n]).hex()), ',')\nprint(']')")
    assert found == [AESCCM(key, 8).encrypt(nonce, text[:n], None).hex() for nonce, n in cases]


def payload_of(frame):
    ((kind, tag, payload),) = frames.Parser(frames.MAX_PAYLOAD_BYTES + radio.ENCRYPTION_BYTES).feed(frame)
    assert (kind, tag) == (messages.ENCRYPTED, 0)
    return payload


def test_each_side_decrypts_what_the_other_encrypts(board):
    choose, host = random.Random(1), Session(KEY, CHALLENGES)
    sent = [
        (choose.randrange(256), choose.randrange(256), choose.randbytes(n))
        for n in (0, 1, 14, 255, 479, 480, 2048)
    ]
    plain = [frames.encode(kind, payload, tag) for kind, tag, payload in sent]
    payloads = [payload_of(host.encrypt(frame)) for frame in plain]
    assert board(SESSION + f"print([session.decrypt(each) for each in {payloads}])") == sent
    found = board(SESSION + f"print([wrapped(session, each) for each in {plain}])")
    assert [host.decrypt(payload_of(frame)) for frame in found] == sent
    assert {len(after) - len(before) for before, after in zip(plain, found, strict=True)} == {14}


def test_the_board_encrypts_no_part_of_a_frame_and_nothing_longer(board):
    frame = frames.encode(messages.MARK, b"in two pieces", 7)
    parts = [frame[:cut] for cut in range(len(frame))] + [frame + b"\0"]
    found = board(SESSION + f"print([session.encrypt(part) for part in {parts}], ',', session.sent.count)")
    assert found == ([None] * len(parts), 0)


def forgeries(payload):
    """Each bit flipped, each shorter length, and one byte more."""
    flipped = [int.from_bytes(payload) ^ 1 << bit for bit in range(8 * len(payload))]
    cut = [payload[:length] for length in range(len(payload))]
    return [number.to_bytes(len(payload)) for number in flipped] + cut + [payload + b"\0"]


def test_neither_side_takes_a_changed_frame_and_both_still_take_the_true_one(board):
    frame, host = frames.encode(messages.MARK, b"odd", 7), Session(KEY, CHALLENGES)
    true = payload_of(host.encrypt(frame))
    tries = [each.hex() for each in [*forgeries(true), true]]
    found = board(SESSION + f"print([session.decrypt(bytes.fromhex(each)) for each in {tries}])")
    assert found == [None] * (len(tries) - 1) + [(messages.MARK, 7, b"odd")]
    true = payload_of(board(SESSION + f"print(wrapped(session, {frame!r}))"))
    assert [host.decrypt(each) for each in [*forgeries(true), true]] == found


def test_the_host_stops_before_its_counter_repeats():
    host = Session(KEY, CHALLENGES)
    host._sent = radio.MAX_COUNT - 1
    assert payload_of(host.encrypt(frames.encode(messages.STOP)))[:4] == b"\xff\xff\xff\x3f"
    with pytest.raises(OSError, match="all the frames"):
        host.encrypt(frames.encode(messages.STOP))
