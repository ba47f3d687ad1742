"""Writes signed payloads as the server would: generate.py COUNT > vectors.jsonl

Needs orjson 3.11.4, the version that the server pins. The tests do not run this.
"""
import hashlib
import hmac
import json
import math
import random
import struct
import sys

import orjson

assert orjson.__version__ == "3.11.4"
rng = random.Random(1)
AWKWARD = "\"\\/<>&\x00\b\t\n\v\f\r\x1f\x7f\x80\xa0é\u2028\u2029\ud7ff\ue000\ufeff\ufffd\uffff\U00010000🎉 aAzZu0"


def text():
    def character():
        point = rng.randrange(0x110000)
        return rng.choice(AWKWARD) if rng.random() < 0.8 or 0xD800 <= point <= 0xDFFF else chr(point)

    return "".join(character() for _ in range(rng.randrange(6)))


def number():
    value = rng.choice([
        struct.unpack("d", rng.randbytes(8))[0],
        rng.random() * 10.0 ** rng.randint(-9, 22),
        float(f"{rng.choice([1, 1, 1.5, 9.99, -2.5])}e{rng.randint(-9, 22)}"),
        rng.choice([0.0, -0.0, 5e-324, sys.float_info.max, 2.0**53, 9999999999999998.0, math.nextafter(1e-5, 0)]),
        rng.randrange(-(2**63), 2**64) >> rng.randrange(64),
    ])
    return value if math.isfinite(value) else 0.5


def value(depth):
    kind = rng.randrange(8 if depth < 4 else 6)
    if kind == 6:
        return [value(depth + 1) for _ in range(rng.randrange(4))]
    if kind == 7:
        return members(depth + 1, rng.randrange(4))
    return number() if kind < 3 else text() if kind < 5 else rng.choice([None, True, False])


def members(depth, count):
    return {text(): value(depth) for _ in range(count)}


for _ in range(int(sys.argv[1])):
    payload = members(0, 6)
    signed = b"1800000000:" + orjson.dumps(payload, option=orjson.OPT_SORT_KEYS)
    body = json.dumps(payload, ensure_ascii=rng.random() < 0.5, separators=rng.choice([(",", ":"), (", ", ": ")]))
    print(json.dumps({"body": body, "signature": "sha256=" + hmac.new(b"secret", signed, hashlib.sha256).hexdigest()}))
