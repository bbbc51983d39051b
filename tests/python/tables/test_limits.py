"""Small files that claim to be huge are refused in little memory."""

import bz2
import gzip
import io
import json
import lzma
import struct
import subprocess
import sys
import zipfile
import zlib

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")

MIB = 2**20
BLANK = b" " * MIB
# The cap leaves room for the largest content that a small file may have, but not for these.
CHILD = """
import json, resource, sys
import sphinverse as sv
for module in sys.argv[2:]:
    __import__(module)
with open("/proc/self/statm") as file:
    mapped = int(file.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 400 * 2**20,) * 2)
for reader, path in json.loads(sys.argv[1]):
    try:
        options = {"radius": 6e6} if reader == "read_observations" else {}
        print(repr(getattr(sv, reader)(path, **options)))
    except (ValueError, MemoryError) as error:
        print(type(error).__name__, error)
"""


def under_a_cap(calls, *modules):
    """What each reader returned or raised."""
    calls = json.dumps([(reader, str(path)) for reader, path in calls])
    command = [sys.executable, "-c", CHILD, calls, *modules]
    return subprocess.run(command, capture_output=True, check=True, text=True).stdout.splitlines()


def forged_zip(name, packed, method, stated_size):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(name, packed)
    content = bytearray(stream.getvalue())
    for at in (8, content.rfind(b"PK\x01\x02") + 10):
        struct.pack_into("<H", content, at, method)
        struct.pack_into("<I", content, at + 14, stated_size)
    return content


def test_packed_files_and_archives(tmp_path):
    deflater = zlib.compressobj(wbits=-15)
    deflated = (deflater.compress(BLANK) + deflater.flush(zlib.Z_FULL_FLUSH)) * 999
    raw = lzma.compress(BLANK, lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA1, "preset": 0}])
    members = {
        zipfile.ZIP_DEFLATED: deflated,
        zipfile.ZIP_BZIP2: bz2.compress(BLANK) * 999,
        zipfile.ZIP_LZMA: struct.pack("<BBHBI", 9, 4, 5, 93, 2**32 - 1) + raw,
    }
    table, limit = "read_observations", "which is the limit"
    cases = [
        (table, gzip.compress(BLANK) * 100, limit),
        (table, bz2.compress(BLANK) * 999, limit),
        (table, lzma.compress(BLANK, preset=0) * 500, limit),
        (table, gzip.compress(bz2.compress(BLANK) * 999), limit),
        ("read_model", gzip.compress(b"a\n" * (MIB // 2)) * 30, "lines and brackets"),
        ("read_region", gzip.compress(b"[[]]," * (MIB // 5)) * 30, "lines and brackets"),
        ("read_region", b'{"type":[' + b"[]," * 5 * MIB, "needs about"),
        ("load", forged_zip("header.json", b"[" * 10**5, 0, 10**5), "nest deeper"),
        (table, forged_zip("a", b"1 2", 9, 3), "method of compression"),
    ]
    for method, packed in members.items():
        for reader in (table, "load"):
            cases.append((reader, forged_zip("header.json", packed, method, 999 * MIB), limit))
            cases.append((reader, forged_zip("header.json", packed, method, 100), "again"))
    for number, (_, content, _) in enumerate(cases):
        (tmp_path / str(number)).write_bytes(content)
    answers = under_a_cap([(case[0], tmp_path / str(i)) for i, case in enumerate(cases)])
    for (_, _, expected), answer in zip(cases, answers, strict=True):
        assert expected in answer
