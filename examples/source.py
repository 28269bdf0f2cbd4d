#!/usr/bin/env python3
"""A source written from docs/reference/protocol.md: UDP, no key, on-demand sampling.

freshnet base two-sources --listen 127.0.0.1:7000
python3 examples/source.py 127.0.0.1 7000 small
"""

from __future__ import annotations

import itertools
import os
import socket
import struct
import sys
import time
import zlib
from collections.abc import Callable
from typing import NamedTuple, TypeVar

Answer = TypeVar("Answer")
FEATURES = bytes([1 | 1 << 5])  # tickets and grants
POLL_SAMPLE, POLL_CHUNK, POLL_TICKET, GRANT = 16, 17, 18, 19


class Welcome(NamedTuple):
    source: int
    realtime: int
    chunk_bytes: int
    update_bytes: int
    rule: int
    interval_ns: int
    seed: int
    timeout_ns: int


class Sample(NamedTuple):
    slot: int
    time_ns: int
    data: bytes


host, port, name = sys.argv[1], int(sys.argv[2]), sys.argv[3].encode()
family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
link = socket.socket(family, socket.SOCK_DGRAM)
link.connect(address)


def ask(make_packet: Callable[[], bytes], accept: Callable[[bytes], Answer | None]) -> Answer:
    """Sends a packet again and again, until `accept` makes something of an answer."""
    link.settimeout(0.1)
    for _ in range(600):
        try:
            link.send(make_packet())
            while True:
                if answer := accept(link.recv(65535)):
                    return answer
        except socket.timeout:
            pass
        except ConnectionRefusedError:
            time.sleep(0.1)
    sys.exit("the base station does not answer")


def offered(packet: bytes) -> bytes | None:
    """The session that an offer names."""
    if packet[:18] == b"FR" + nonce:
        sys.exit(f"rejected, for reason {packet[18]}")
    return packet[34:42] if packet[:18] == b"FO" + nonce else None


def welcomed(packet: bytes) -> Welcome | None:
    if packet[18] == 3:
        sys.exit(packet[21:].decode())
    return Welcome(*struct.unpack_from(">IBIIBQQQ", packet, 19)) if packet[18] == 2 else None


def unpack_grant(frame: bytes) -> tuple[bytes, list[int]]:
    """A grant's poll, and its further chunks."""
    end = 3 + 6 * int.from_bytes(frame[1:3], "big")
    runs = struct.iter_unpack(">IH", frame[3:end])
    return frame[end:], [first + step for first, length in runs for step in range(length)]


def wrap(frame: bytes) -> bytes:
    return b"FD" + session + struct.pack(">Q", next(counter)) + frame


nonce = os.urandom(16)
counter = itertools.count(1)
session: bytes = ask(lambda: (b"\xc6FNET\x10" + nonce + b"\0\1\0").ljust(1200, b"\0"), offered)
terms = ask(lambda: wrap(struct.pack(">B16sH", 1, b"", len(name)) + name + FEATURES), welcomed)
if terms.rule != 0:
    sys.exit("this example samples on demand only")
link.settimeout(terms.timeout_ns / 1e9)
count = -(-terms.update_bytes // terms.chunk_bytes)
samples: dict[int, Sample] = {}  # by update number
newest = 0

while True:
    frame, now = link.recv(65535)[18:], time.monotonic_ns()
    if frame[0] == 4:
        link.send(wrap(b"\5"))
        break
    if frame[0] == 6:
        sent, padding = struct.unpack_from(">qH", frame, 1)
        link.send(wrap(struct.pack(">Bqq", 7, sent, now) + bytes(padding)))
    frame, further = unpack_grant(frame) if frame[0] == GRANT else (frame, [])
    if frame[0] not in (POLL_SAMPLE, POLL_CHUNK, POLL_TICKET):
        continue
    slot, sent, slot_ns, update, index = struct.unpack_from(">QqQQQ", frame, 5)
    if frame[0] != POLL_CHUNK:
        # The ticket serves as the update's number, so every poll that bears it finds the same sample.
        have, update, index, oldest = update, slot, 0, 0
        if frame[0] == POLL_TICKET:
            update, index, oldest = struct.unpack_from(">QIQ", frame, 45)
        if update not in samples:
            if update < newest:
                continue
            newest = update
            samples = {n: sample for n, sample in samples.items() if n > have and n >= oldest}
            taken = now if terms.realtime else (slot - 1) * slot_ns
            samples[update] = Sample(slot, taken, os.urandom(terms.update_bytes))
    head = struct.pack(">IQqqQQ", terms.source, slot, sent, now, 0, update)
    if update not in samples:
        link.send(wrap(b"\x22" + head))
        continue
    sampled_slot, sampled_ns, data = samples[update]
    for wanted in (index, *further):
        start, end = wanted * terms.chunk_bytes, (wanted + 1) * terms.chunk_bytes
        checksum = zlib.crc32(data[:end])
        fields = struct.pack(">IIQqI", wanted, count, sampled_slot, sampled_ns, checksum)
        link.send(wrap(b"\x20" + head + fields + data[start:end]))
