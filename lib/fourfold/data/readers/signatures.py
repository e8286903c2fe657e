"""Detecting a file's kind from its content, so that one which cannot be read is at least named."""

import json
import mmap
import re
import zipfile
import zlib
from pathlib import Path

_ZIP = rb"PK\x03\x04"
_COMPOUND = rb"\xd0\xcf\x11\xe0"
"""The signature of the container of Microsoft Office's older files, and of any that has a password."""
LOCKED = "a workbook or document protected by a password"
UNPACK_ADVICE = "Unpack it, and name the file that holds the data."

_READABLE_SIGNATURES = {
    "Parquet": rb"PAR1[\x00-\x1f]",
    "workbook": _ZIP + b"|" + _COMPOUND,
    # Before Stata 13: the release, the byte order and a 1.
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23]",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    # As text, the start of a lone object is its format's version and two of R's, each on a line.
    "R": rb"RD[XAB][23]\r?\n[XAB]\r?\n|[XB]\n(\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n[23]\r?\n([0-9]{6}\r?\n){2}",
}
_XML = rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?"
# A text file may begin with any letters, so a short signature also needs a byte that is not text.
_UNREADABLE_SIGNATURES = {
    "a SAS catalogue": rb"\x00{12}\xc2\xea\x81\x63",
    "a SAS CPORT file": rb"\*\*COMPRESSED\*\*",
    "an SPSS portable file": rb".{40}ASCII SPSS PORT FILE|.{456,468}SPSSPORT",
    "an SPSS file protected by a password": rb".{8}ENCRYPTEDSAV",
    "an Arrow or Feather file": rb"ARROW1\x00|FEA1[\x00-\x08]|\xff{4}..\0\0[\x04\x10]\0\0\0",
    "an Avro file": rb"Obj\x01",
    "an SQLite database": rb"SQLite format 3\x00",
    "a DuckDB database": rb".{8}DUCK.\0\0\0",
    "an Access or Epi Info database": rb"\0\x01\0\0Standard (Jet|ACE) DB",
    "an Epi Info project": _XML + rb"<Project\s[^>]*epiVersion",
    "an Epi Info or EpiData .rec file": rb" *[0-9]+ [0-9][^\n]*\n[#_][\w ]{10}[ 0-9]{28}",
    "an EpiData file": _XML + rb"<EpiData\b",
    # The version, the date of the last change, and the first field's name and type.
    "a dBase file": rb"[\2-\5\x30-\x32\x83\x8b\xf5].[\1-\x0c][\1-\x1f].{8}\0\0.{18}[^\0].{9}\0[A-Z]",
    "a MATLAB file": rb"MATLAB [0-9.]+ MAT-file",
    "an HDF5 file": rb"\x89HDF\r\n",
    "a NetCDF file": rb"CDF[\1\2\5]\0",
    "a NumPy file": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\2-\5]",
    "a file of R's qs package": rb"\x0b\x0e\x0a[\x0c\xc1]",
    "a PDF file": rb"%PDF-",
    "a rich text document": rb"\{\\rtf",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a.{0,8}[\0-\x08]|II\*\0|MM\0\*"
    rb"|BM.{4}\0{4}|RIFF.{4}WEBP|\0\0\0.ftyp(hei|mif1|avif)",
    "a web page or XML": rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)",
    "a tar archive": rb".{257}ustar(\0| {2}\0)",
    "a 7z archive": rb"7z\xbc\xaf\x27\x1c",
    "a RAR archive": rb"Rar!\x1a\x07",
    "a zip archive": rb"PK\x05\x06|PK\x07\x08",
    "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
    "an LZ4 archive": rb"\x04\x22\x4d\x18",
    "a Unix compress archive": rb"\x1f\x9d",
}
_KIND_BY_ZIP_PART = {
    "xl/workbook.xml": None,
    "xl/workbook.bin": None,
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "a Numbers, Pages or Keynote document",
    "Index.zip": "a Numbers, Pages or Keynote document",
    "xdata.json": "a jamovi or JASP file",
    "encrypted-package": LOCKED,
}
"""The words for a zip file that has each part, or None for a workbook. The first part that it has decides."""
_KIND_BY_STREAM = {
    "EncryptedPackage": LOCKED,
    "Workbook": None,
    "WORKBOOK": None,
    "Book": None,
    "BOOK": None,
    "WordDocument": "a Word document",
    "PowerPoint Document": "a PowerPoint presentation",
    "Root Entry": "an Office file that is not a workbook",
}
"""The words for a compound file that has each stream, or None for a workbook. The first that it has decides."""


def readable_format(start: bytes) -> str | None:
    """Return the format of a file that begins with these bytes, if it has a reader and is not text."""
    for file_format, signature in _READABLE_SIGNATURES.items():
        if re.match(signature, start):
            return file_format
    return None


def unreadable_kind(start: bytes) -> str | None:
    """Return what a file that begins with these bytes is, such as "a PDF file", if Fourfold cannot read that kind.

    Return None for a readable file, and for one of no known kind.
    """
    for kind, signature in _UNREADABLE_SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return kind
    return "a JSON file" if _is_json(start) else None


def other_than_workbook(path: Path, start: bytes) -> str | None:
    """Return what a zip or Office file is, such as "a Word document", or None for a workbook or a damaged file.

    `start` has the file's first bytes, which must be those with which a workbook begins.
    """
    if re.match(_ZIP, start):
        return _kind_of_zip(path)
    return _kind_of_compound(path)


def refusal(name: str, kind: str) -> str:
    """Return the message that refuses a file of this unreadable kind, and says what to do."""
    if kind.endswith("archive"):
        return f'"{name}" is {kind}. {UNPACK_ADVICE}'
    if kind.endswith("password"):
        return f'"{name}" is {kind}. Save a copy without the password.'
    return f'"{name}" is {kind}, which Fourfold does not read. Save the data as CSV, a workbook or Parquet.'


def _is_json(start: bytes) -> bool:
    """Return whether a file that begins with these bytes holds JSON, as one value or as one on each line."""
    text = start.decode("utf-8-sig", errors="replace").lstrip()
    if not re.match(r'\{\s*"[^"\n]*"\s*:|\[\s*[{\[]\s*["0-9{\[]', text):
        return False
    try:
        _, end = json.JSONDecoder().raw_decode(text)
    except (ValueError, RecursionError):
        return True  # The value runs on past the bytes that were read.
    # A line of JSON may also be the title of a table.
    next_character = text[end:].lstrip()[:1]
    return next_character in ("", "{", "[")


def _kind_of_zip(path: Path) -> str | None:
    """Return the words for a zip file, judged by its parts, or None for a workbook or a damaged file."""
    try:
        with zipfile.ZipFile(path) as archive:
            parts = archive.namelist()
            for part, kind in _KIND_BY_ZIP_PART.items():
                if part in parts:
                    return kind
            if "content.xml" in parts:
                return _kind_of_opendocument(archive)
            if parts and all(part.endswith(".npy") for part in parts):
                return "a NumPy file"
            return "a zip archive"
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError):
        return None


def _kind_of_opendocument(archive: zipfile.ZipFile) -> str | None:
    """Return the words for an OpenDocument file, or None for a spreadsheet that has no password."""
    if b"encryption-data" in _start_of_part(archive, "META-INF/manifest.xml"):
        return LOCKED
    if re.search(rb"opendocument\.(text|presentation|graphics|base)", _start_of_part(archive, "mimetype")):
        return "an OpenDocument file that is not a spreadsheet"
    return None


def _start_of_part(archive: zipfile.ZipFile, part: str) -> bytes:
    """Return the first 64 KiB of a part of a zip file, or no bytes if it has no such part."""
    if part not in archive.namelist():
        return b""
    with archive.open(part) as content:
        return content.read(1 << 16)


def _kind_of_compound(path: Path) -> str | None:
    """Return the words for an Office compound file, judged by its streams, or None for a workbook or a damaged file."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        for stream, kind in _KIND_BY_STREAM.items():
            # An entry of the directory takes 128 bytes, and begins with its name.
            entry_name = f"{stream}\0".encode("utf-16-le")
            offset = content.find(entry_name, 1)
            while offset > 0:
                if offset % 128 == 0 and offset + 256 <= len(content):
                    return kind
                offset = content.find(entry_name, offset + 1)
    return None
