"""Random changes to the bytes of a file."""

import io
import re
import zipfile

_MARKS = [bytes([mark]) for mark in b"\n\r\t ,;|.:-+*\"'#%>/{}[]()<\0\xff"]
_NUMBERS = b"0 -1 1 60 90 -90 180 360 99999 4294967296 1e308 -1e308 1e-320 1e999 nan inf".split()
_NUMBERS += [b"", b"9" * 30, b"0000", b"1e18", b"1.5"]
_WORDS = [b"null", b"true", b"[]", b"{}", b"N", b"W", b"NaT", "°".encode(), "٣".encode()]
_WORDS += [b"\xff\xff\xff\x7f", b"\xff\xff\xff\xff", bytes(4), b"time", b"lat", b"Line 1\n"]
_PIECES = _MARKS + _NUMBERS + _WORDS


def mutated(content, other, random):
    """`other` is a file to borrow from. The members of a zip mostly keep sound checksums."""
    if content.startswith(b"PK") and random.random() < 0.9:
        try:
            return _with_mutated_member(content, random)
        except Exception:  # An earlier change broke the container.
            pass
    for _ in range(random.choice([1, 1, 2, 4])):
        content = _changed(content, other, random)
    return content


def _changed(content, other, random):
    start = random.randrange(len(content) + 1)
    end, piece = start + random.choice([0, 0, 1, 1, 4, 20]), random.choice(_PIECES)
    pattern = random.choice([rb"[-+]?\d[\d.]*", rb"[-+]?\d[\d.]*", rb"\w+", rb".*\n", None, None])
    if pattern and (found := list(re.finditer(pattern, content[:20_000]))):
        start, end = random.choice(found).span()
        borrowed = random.choice(re.findall(pattern, other[:20_000]) or [b""])
        piece = random.choice([random.choice(_NUMBERS), borrowed, content[start:end] * 2, b""])
    elif random.random() < 0.1:
        end = len(content)
    elif random.random() < 0.05:
        piece *= 3000
    elif random.random() < 0.5:
        end = start + len(piece)
    return content[:start] + piece + content[end:]


def _with_mutated_member(content, random):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = random.choice([next(iter(members)), random.choice(list(members))])
    members[name] = mutated(members[name], members[name], random)
    return zipped(members)


def zipped(members, method=zipfile.ZIP_STORED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return stream.getvalue()
