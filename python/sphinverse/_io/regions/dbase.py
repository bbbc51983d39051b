"""A shapefile's attributes: the dBASE table, in the code page that it or its .cpg names."""

import codecs
import re
import struct
from typing import Any

from ..._support.diagnostics import warn
from ..text import FileFormatError, excerpt

# Each code page with the language drivers that stand for it, in byte 29 of a table.
_DRIVERS = {
    "437": "01 09 0B 0D 0F 11 15 18 19 1B",
    "850": "02 0A 0E 10 12 14 16 1A 1D 25 37",
    "852": "1F 22 23 40 64 87",
    "865": "08 17 66",
    "866": "26 65",
    "863": "1C 6C",
    "860": "24",
    "861": "67",
    "737": "6A 86",
    "857": "6B 88",
    "874": "50 7C",
    "932": "13 7B",
    "936": "4D 7A",
    "949": "4E 79",
    "950": "4F 78",
    "1250": "C8",
    "1251": "C9",
    "1253": "CB",
    "1254": "CA",
    "1255": "7D",
    "1256": "7E",
    "1257": "CC",
    "10000": "04",
    "10006": "98",
    "10007": "96",
    "10029": "97",
}
# Windows' numbers and ArcGIS's names that Python lacks. Writers use the supersets of the East
# Asian pages under the older names.
_CODECS = {
    "708": "iso8859-6",
    "10000": "mac-roman",
    "10004": "mac-arabic",
    "10006": "mac-greek",
    "10007": "mac-cyrillic",
    "10010": "mac-romanian",
    "10029": "mac-latin2",
    "10079": "mac-iceland",
    "10081": "mac-turkish",
    "10082": "mac-croatian",
    "1361": "johab",
    "20127": "ascii",
    "20866": "koi8-r",
    "20932": "euc-jp",
    "21866": "koi8-u",
    "51932": "euc-jp",
    "51949": "cp949",
    "54936": "gb18030",
    "65001": "utf-8",
    "31J": "cp932",
    "BIG5": "cp950",
    "EUC": "euc-jp",
    "EUCKR": "cp949",
    "GB2312": "gb18030",
    "SHIFTJIS": "cp932",
    "SJIS": "cp932",
    "UTF8": "utf-8",
}
_ISO_8859_AT_WINDOWS = 28590
_HEADER, _FIELD = 32, 32


def read_records(path: str, table: bytes, code_page: bytes | None) -> list[dict[str, Any] | None]:
    """The attributes of each shape; None for one that is marked as deleted."""
    if len(table) <= _HEADER:
        raise FileFormatError(path, f"its .dbf has only {len(table)} bytes; copy it, or remove it")
    count, start, length = struct.unpack_from("<IHH", table, 4)
    if start + count * length > len(table):
        raise FileFormatError(
            path,
            f"its .dbf announces {count} records in {start + count * length} bytes but has "
            f"{len(table)}; copy it again, or remove it to do without attributes",
        )
    encoding = _encoding(path, table, start, code_page)
    fields, offset = [], 1
    for at in range(_HEADER, start - _FIELD, _FIELD):
        if table[at] == 0x0D:
            break
        name, width = _text(table[at : at + 11].split(b"\0")[0], encoding), table[at + 16]
        fields.append((name, table[at + 11] in b"NF", offset, offset + width))
        offset += width
    if offset > length:
        raise FileFormatError(
            path, "its .dbf is not laid out as dBASE III or IV; remove it to do without attributes"
        )
    rows = (table[at : at + length] for at in range(start, start + count * length, length))
    return [
        None
        if row.startswith(b"*")
        else {
            name: _number(row[first:last]) if numeric else _text(row[first:last], encoding)
            for name, numeric, first, last in fields
        }
        for row in rows
    ]


def _encoding(path: str, table: bytes, start: int, code_page: bytes | None) -> str | None:
    name = re.sub(rb"[^ -~]", b"", (code_page or b"")[:200]).decode().strip()
    driver = re.fullmatch(r"(?i)LDID/(\d+)", name)
    named = None if driver else _codec(name)
    number = f"{int(driver[1]) if driver else table[29]:02X}"
    codec = named or next((_codec(page) for page, ids in _DRIVERS.items() if number in ids), None)
    if name and not (driver or codec or table[start:].isascii()):
        warn(
            f"{path}: its .cpg names no known code page ({excerpt(name)}); attributes were read "
            "as UTF-8 or Windows-1252"
        )
    return codec


def _codec(name: str) -> str | None:
    """Python's codec for a code page such as "ANSI 1251", "OEM 866", "88592" or "ISO 8859-15"."""
    plain = re.sub(r"[\W_]", "", name.upper())
    plain = re.sub(r"^(ANSI|OEM|DOS|MS|IBM|CODEPAGE|CP|WINDOWS|WIN|ISO)+", "", plain)
    if plain.isdigit() and 0 < int(plain) - _ISO_8859_AT_WINDOWS <= 16:
        plain = f"8859{int(plain) - _ISO_8859_AT_WINDOWS}"
    for candidate in (_CODECS.get(plain, name), re.sub("^8859", "iso8859-", plain), f"cp{plain}"):
        try:
            # A table pads its fields with ASCII spaces, which rules out UTF-16 and the like.
            if b"a \\x".decode(candidate) == "a \\x":
                return codecs.lookup(candidate).name
        except (LookupError, ValueError):
            continue
    return None


def _text(field: bytes, encoding: str | None) -> str:
    try:
        return field.decode(encoding or "utf-8").strip(" \0")
    except UnicodeError:
        return field.decode(encoding or "cp1252", "replace").strip(" \0")


def _number(field: bytes) -> float | None:
    try:
        return float(field.strip(b" \0").replace(b",", b"."))
    except ValueError:
        return None
