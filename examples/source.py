#!/usr/bin/env python3
"""A source written from docs/protocol.md: UDP, no key, on-demand sampling.

    freshnet base two-sources --listen 127.0.0.1:7000
    python3 examples/source.py 127.0.0.1 7000 small
"""
import itertools
import os
import socket
import struct
import sys
import time
import zlib

host, port, name = sys.argv[1], int(sys.argv[2]), sys.argv[3].encode()
family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
link = socket.socket(family, socket.SOCK_DGRAM)
link.connect(address)


def ask(make_packet, accept):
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


def offered(packet):
    if packet[:18] == b"FR" + nonce:
        sys.exit(f"rejected, for reason {packet[18]}")
    return packet[:18] == b"FO" + nonce and packet[34:42]


def welcomed(packet):
    if packet[18] == 3:
        sys.exit(packet[21:].decode())
    return packet[18] == 2 and struct.unpack_from(">IBIIBQQQ", packet, 19)


def wrap(frame):
    return b"FD" + session + struct.pack(">Q", next(counter)) + frame


nonce, counter = os.urandom(16), itertools.count(1)
session = ask(lambda: (b"\xc6FNET\x10" + nonce + b"\0\1\0").ljust(1200, b"\0"), offered)
terms = ask(lambda: wrap(struct.pack(">B16sH", 1, b"", len(name)) + name), welcomed)
source, realtime, chunk_bytes, update_bytes, rule, _, _, timeout = terms
if rule != 0:
    sys.exit("this example samples on demand only")
link.settimeout(timeout / 1e9)
count = -(-update_bytes // chunk_bytes)
samples, newest_slot = {}, 0  # update -> (slot, time, bytes)

while True:
    frame, now = link.recv(65535)[18:], time.monotonic_ns()
    if frame[0] == 4:
        link.send(wrap(b"\5"))
        break
    if frame[0] == 6:
        sent, padding = struct.unpack_from(">qH", frame, 1)
        link.send(wrap(struct.pack(">Bqq", 7, sent, now) + bytes(padding)))
    if frame[0] not in (16, 17):
        continue
    _, slot, sent, slot_ns, update, index = struct.unpack_from(">IQqQQQ", frame, 1)
    if slot < newest_slot:
        continue
    newest_slot = slot
    if frame[0] == 16:
        samples = {number: sample for number, sample in samples.items() if number > update}
        # The slot serves as the update's number, so a repeated poll finds the same sample.
        update, index = slot, 0
        samples.setdefault(update, (slot, now if realtime else (slot - 1) * slot_ns, os.urandom(update_bytes)))
    head = struct.pack(">IQqqQQ", source, slot, sent, now, 0, update)
    if update not in samples:
        link.send(wrap(b"\x22" + head))
        continue
    sampled_slot, sampled_ns, data = samples[update]
    start, end = index * chunk_bytes, (index + 1) * chunk_bytes
    fields = struct.pack(">IIQqI", index, count, sampled_slot, sampled_ns, zlib.crc32(data[:end]))
    link.send(wrap(b"\x20" + head + fields + data[start:end]))
