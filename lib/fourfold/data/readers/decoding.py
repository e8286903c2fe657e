"""Decoding a text file, which may be gzipped, into blocks of whole lines in UTF-8.

A file does not say which code page it is in. So each byte that is not UTF-8 is replaced by a stand-in character, and
decoded later: only if its column is used, and by the code page under which the text matches names in the config.
"""

import codecs
import gzip
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from io import BufferedReader
from pathlib import Path

from fourfold.data.readers.compression import damaged
from fourfold.errors import ReadSettingError

STAND_IN = "[\U0010ff80-\U0010ffff]"
"""A pattern for the private-use characters that stand for the bytes 0x80 to 0xFF."""
NO_BREAK_SPACE = "\U0010ffa0"
"""The stand-in for the byte 0xA0, which is a no-break space in every code page for an alphabet."""

# UTF-32's little-endian mark begins with UTF-16's, so it must be tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_WINDOWS_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)]
_OLDER_PAGES = ["mac_roman", "cp850", "cp437"]
_LINE = re.compile(rb"[^\r\n]*(?:\r\n?|\n)")


def blocks(path: Path, name: str, encoding: str | None, size: int, skip: int = 0) -> Iterator[bytes]:
    """Yield a text file after its first `skip` lines, in blocks of whole lines and of about `size` bytes.

    The file may be gzipped. A block is UTF-8, but for any bytes that could not be decoded, which `as_utf8` replaces.
    `name` is the file's name in messages, and `encoding` is the config's, or None to detect it. Raise `InputError` if
    the file is damaged, or is not in the Unicode encoding from which it is converted.
    """
    lines_to_skip = skip
    for block in _in_whole_lines(_utf8_chunks(path, name, encoding, size)):
        start = 0
        while lines_to_skip:
            line = _LINE.match(block, start)
            if not line:
                break
            start = line.end()
            lines_to_skip -= 1
        if start < len(block):
            yield block[start:]


def as_utf8(block: bytes) -> bytes:
    """Return a block as valid UTF-8, with a private-use character standing in for each byte that is not.

    `in_code_page` can later decode those bytes.
    """
    if block.isascii():
        return block
    return _encode_with_stand_ins(block.decode(errors="surrogateescape"))


def is_binary(start: bytes, given_encoding: str | None) -> bool:
    """Return whether a file that begins with these bytes is no text at all, as opposed to text with a damaged part.

    That takes a null character, and more than three control characters in all. If a line ends before the first null, it
    takes more than three different ones.
    """
    encoding, mark_length = _detect_encoding(start, given_encoding)
    text = start[mark_length:].decode(encoding, errors="replace")
    control_characters = re.findall("[\0-\x08\x0e-\x1f]", text)
    if "\0" not in control_characters:
        return False
    before_first_null = text.partition("\0")[0]
    if re.search("[\r\n]", before_first_null):
        # After a line of text, a run of one control character is more likely to be damage.
        return len(set(control_characters)) > 3
    return len(control_characters) > 3


def with_newlines(block: bytes) -> bytes:
    """Return a block with a plain newline for each Windows or old Mac line end."""
    return block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def in_code_page(text: str, page: str = "cp1252") -> str:
    """Return text with its undecoded bytes read by a code page, such as "cp1252".

    Those bytes are the stand-in characters that `as_utf8` put there. Text without any is unchanged.
    """
    if not re.search(STAND_IN, text):
        return text
    escaped = re.sub(STAND_IN, _as_surrogate_escape, text)
    return escaped.encode(errors="surrogateescape").decode(page, errors="replace")


def _as_surrogate_escape(stand_in: re.Match[str]) -> str:
    """Return Python's own escape for the byte that a stand-in stands for."""
    return chr(0xDC00 + ord(stand_in[0]) % 256)


def best_decoding(texts: Sequence[str], count_matches: Callable[[Sequence[str]], int]) -> Sequence[str] | None:
    """Return texts with undecoded bytes, as read by the code page under which most match names in the config.

    `count_matches` scores one reading of all the texts. Old Mac and DOS pages are tried only if nothing matches under
    any Windows page. The result is None if nothing matches at all, or if the best code pages disagree.
    """
    for pages in _WINDOWS_PAGES, _OLDER_PAGES:
        match_counts = {}
        for page in pages:
            decoded = tuple(in_code_page(text, page) for text in texts)
            match_counts[decoded] = count_matches(decoded)
        most_matches = max(match_counts.values())
        if most_matches:
            best = [decoded for decoded, count in match_counts.items() if count == most_matches]
            return best[0] if len(best) == 1 else None
    return None


def _encode_with_stand_ins(text: str) -> bytes:
    """Return text as UTF-8, with a stand-in for each of Python's escapes of a byte that could not be decoded."""
    try:
        return text.encode()
    except UnicodeEncodeError:
        # Python's escapes U+DC80 to U+DCFF, which Polars would refuse, become U+10FF80 to U+10FFFF.
        escaped = text.encode(errors="surrogatepass")
        return escaped.replace(b"\xed\xb2", b"\xf4\x8f\xbe").replace(b"\xed\xb3", b"\xf4\x8f\xbf")


def _utf8_chunks(path: Path, name: str, given_encoding: str | None, size: int) -> Iterator[bytes]:
    """Yield a file's content, unzipped and converted to UTF-8, in chunks that may end within a line.

    The file is read about `size` bytes at a time, and any byte-order mark is dropped. A file that is taken for UTF-8 is
    passed on unchecked. Raise `InputError` if the file cannot be unzipped or converted.
    """
    with path.open("rb") as file:
        opener = gzip.open if file.read(2) == b"\x1f\x8b" else open
    try:
        with opener(path, "rb") as file:
            encoding, mark_length = _detect_encoding(file.read(4096), given_encoding)
            file.seek(mark_length)
            chunks = iter(partial(file.read, size), b"")
            if encoding != "utf-8":
                errors = "strict" if encoding.startswith("utf") else "surrogateescape"
                yield from map(_encode_with_stand_ins, codecs.iterdecode(chunks, encoding, errors))
            elif isinstance(file, BufferedReader):
                yield from _chunks_to_line_ends(file, size)
            else:
                yield from chunks
    except UnicodeError:
        message = f"{name} is cut short, or is not {encoding} text. Save or copy it again, or set read.encoding."
        raise ReadSettingError(message) from None
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise damaged(name, str(error)) from None


def _chunks_to_line_ends(file: BufferedReader, size: int) -> Iterator[bytes]:
    """Yield chunks that run on to the end of a line if it is near, so that `_in_whole_lines` need not copy them."""
    while True:
        start = file.tell()
        file.seek(start + size)
        rest_of_line = file.readline(size)
        file.seek(start)
        chunk = file.read(size + len(rest_of_line))
        if not chunk:
            return
        yield chunk


def _detect_encoding(start: bytes, given_encoding: str | None) -> tuple[str, int]:
    """Return the encoding of a file that begins with these bytes, and the length of its byte-order mark, or 0.

    A mark overrides the given encoding. With neither, the file is taken for UTF-16 or UTF-32 if its zero bytes fall in
    a regular pattern, and otherwise for UTF-8. The zero bytes also settle the byte order of a given "utf-16" or
    "utf-32".
    """
    for mark, marked_encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return marked_encoding, len(mark)
    encoding = codecs.lookup(given_encoding).name if given_encoding else None
    if encoding is not None and encoding not in ("utf-16", "utf-32"):
        return encoding, 0
    # In a wide encoding, digits, separators and line ends have zeros for their high bytes.
    zero_shares = []
    for offset in range(4):
        every_fourth_byte = start[offset::4]
        zero_shares.append(every_fourth_byte.count(0) / max(1, len(every_fourth_byte)))
    if encoding is None:
        # In UTF-16 or UTF-32 the zeros are common at some offsets and rare at others, unlike those of a damaged file.
        is_wide = max(zero_shares) > 0.1 and min(zero_shares) < max(zero_shares) / 2
        if not is_wide:
            return "utf-8", 0
        encoding = "utf-32" if min(zero_shares[1:3]) > 0.5 else "utf-16"
    byte_order = "le" if zero_shares[3] > zero_shares[0] else "be"
    return f"{encoding}-{byte_order}", 0


def _in_whole_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield the bytes of these chunks in blocks that each end a line. A last line that lacks its end gets one."""
    unfinished: list[bytes] = []
    for chunk in chunks:
        end = chunk.rfind(b"\n") + 1
        if not end:
            # A carriage return at the very end may be half of a line end.
            end = chunk.rfind(b"\r", 0, -1) + 1
        if end:
            yield b"".join([*unfinished, chunk[:end]])
            unfinished.clear()
        if end < len(chunk):
            unfinished.append(chunk[end:])
    last_line = b"".join(unfinished)
    if last_line:
        yield last_line + b"\n"
