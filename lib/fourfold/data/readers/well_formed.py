"""Checking that a block of delimited text is regular enough for Polars to read it rightly.

For speed the checks work on bit masks, with 64 bytes of text to a word.
"""

import numpy as np
from numpy.typing import NDArray

_PIECE_BYTES = 1 << 19
"""The number of bytes that are checked at a time: few enough to stay in the processor's cache."""
_QUOTE = ord('"')
_NEWLINE = ord("\n")
_RETURN = ord("\r")
_SPACE = ord(" ")

Mask = NDArray[np.uint64]
"""A set of a text's bytes, as a bit for each byte. The first byte is the lowest bit of the first word."""


def with_single_spaces(block: bytes) -> bytes:
    """Return aligned columns with one space between them, and none at a line's ends. The text must have no quotes."""
    text = np.frombuffer(block, np.uint8)
    is_space = text == _SPACE
    follows_space_or_line_end = np.concatenate([[True], is_space[:-1] | (text[:-1] == _NEWLINE)])
    text = text[~(is_space & follows_space_or_line_end)]
    precedes_line_end = np.concatenate([text[1:] == _NEWLINE, [False]])
    text = text[~((text == _SPACE) & precedes_line_end)]
    return bytes(text.tobytes())


def is_well_formed(block: bytes, separator: str, width: int) -> bool:
    """Return whether every line is one row of `width` fields, not all blank, with quotes only around whole fields.

    The block must also end with a newline, and have no null byte, lone carriage return or line end within quotes. If
    spaces separate the fields, there may be no run of them, and none at a line's start.
    """
    if not block.endswith(b"\n"):
        return False
    start = 0
    while start < len(block):
        next_newline = block.find(b"\n", start + _PIECE_BYTES)
        end = next_newline + 1 if next_newline >= 0 else len(block)
        if block.find(0, start, end) >= 0:
            return False
        has_quotes = block.find(_QUOTE, start, end) >= 0
        has_returns = block.find(_RETURN, start, end) >= 0
        text = np.frombuffer(block, np.uint8, end - start, start)
        if not _lines_are_well_formed(text, ord(separator), width, has_quotes=has_quotes, has_returns=has_returns):
            return False
        start = end
    return True


def _lines_are_well_formed(
    text: NDArray[np.uint8], separator: int, width: int, *, has_quotes: bool, has_returns: bool
) -> bool:
    """Return whether some whole lines pass the checks of `is_well_formed`. The two flags spare needless masks."""
    newlines = _as_mask(text == _NEWLINE)
    line_ends = newlines
    separators = _as_mask(text == separator)
    content = _as_mask(text > _SPACE) & ~separators
    if has_returns:
        returns = _as_mask(text == _RETURN)
        if (_following(returns) & ~newlines).any():
            return False
        line_ends = newlines | returns
    if has_quotes:
        quotes = _as_mask(text == _QUOTE)
        quoted = _running_parity(quotes)
        field_edges = separators | line_ends | quotes
        opens_late = quotes & quoted & _following(~field_edges)
        closes_early = _following(quotes & ~quoted) & ~field_edges
        if (opens_late | closes_early | (quoted & line_ends)).any():
            return False
        separators &= ~quoted
        content &= ~quotes
    # A run of spaces is one separator, which Polars does not know.
    if separator == _SPACE and (text[0] == _SPACE or (separators & _following(separators | line_ends)).any()):
        return False
    return _every_line_has(width - 1, separators, newlines) and not _any_line_without(content, newlines)


def _every_line_has(count: int, marks: Mask, newlines: Mask) -> bool:
    """Return whether every line of a text has exactly `count` of the bytes in `marks`, such as its separators.

    Both masks have a bit for each byte. At each newline, the marks so far must number `count` times the lines so far.
    """
    surplus_in_word = np.bitwise_count(marks) - np.bitwise_count(newlines) * np.int32(count)
    surplus = np.cumsum(surplus_in_word, dtype=np.int32) - surplus_in_word
    # Each turn takes the first newline that is left in every word. Subtracting 1 flips that bit and those below it.
    has_newline = newlines != 0
    while has_newline.any():
        flipped = newlines - np.uint64(1)
        surplus -= count
        marks_up_to_newline = np.bitwise_count(marks & (flipped ^ newlines))
        if (has_newline & (surplus + marks_up_to_newline != 0)).any():
            return False
        newlines = newlines & flipped
        has_newline = newlines != 0
    return True


def _any_line_without(content: Mask, newlines: Mask) -> bool:
    """Return whether some line has no byte of `content`.

    Both masks have a bit for each byte of a text. The bytes that are in neither are taken as the 1s of a long binary
    number. A 1 that is added at a line's start carries through them, and lands on the newline only if no content comes
    first.
    """
    total = ~(content | newlines)
    carry = _following(newlines)
    carry[0] |= np.uint64(1)
    while carry.any():
        total += carry
        overflowed = total < carry
        carry[1:] = overflowed[:-1]
        carry[0] = 0
    return bool((total & newlines).any())


def _as_mask(flags: NDArray[np.bool_]) -> Mask:
    """Return a flag for each byte of text packed into a mask, which is padded with zeros to whole words."""
    packed = np.packbits(flags, bitorder="little")
    return np.concatenate([packed, np.zeros(8 - len(packed) % 8, np.uint8)]).view("<u8")


def _following(mask: Mask) -> Mask:
    """Return the mask of the bytes that come straight after a byte of this mask."""
    shifted = mask << np.uint64(1)
    shifted[1:] |= mask[:-1] >> np.uint64(63)
    return shifted


def _running_parity(mask: Mask) -> Mask:
    """Return a mask whose bit is set wherever `mask` has an odd number of bits up to and including that place.

    For a mask of quotes, that marks each opening quote and the text after it, but not the closing quote.
    """
    odd = mask.copy()
    for shift in 1, 2, 4, 8, 16, 32:
        odd ^= odd << np.uint64(shift)
    # A word is inverted if the words before it have an odd number of bits in all.
    odd[1:] ^= -np.bitwise_xor.accumulate(odd[:-1] >> np.uint64(63))
    return odd
