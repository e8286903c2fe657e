"""The text reader against Python's csv module, on constructed files and on mutations of them."""

import csv
import io
import random

import pytest

from fourfold.data.readers import delimited
from fourfold.errors import InputError
from tests.data.files import rows_of

pytestmark = pytest.mark.slow

VALUES = ["0", "1", "12", "3.5", "1,5", "", "yes", "no", "a b", "c;d", "e\tf", 'g"h', "i\nj", "é", "|", "NA"]
NOTES = ["", "", "", "Note: constructed\n", "\nAll of these are constructed\n"]


def generated(rng):
    """The header, the text below it, and the separator."""
    separator, names = rng.choice(",;\t| "), list("xyzuv"[: rng.randint(2, 5)])
    values = rng.sample(VALUES, rng.randint(3, 8))
    buffer, end = io.StringIO(), rng.choice(["\n", "\r\n"])
    # Between spaces, an empty value needs its quotes.
    quoting = csv.QUOTE_ALL if rng.random() < 0.3 or (separator == " " and "" in values) else csv.QUOTE_MINIMAL
    writer = csv.writer(buffer, delimiter=separator, lineterminator=end, quoting=quoting)
    writer.writerows([str(at), *rng.choices(values, k=len(names) - 1)] for at in range(rng.randint(3, 12)))
    return names, buffer.getvalue(), separator


def mutated(rng, text, separator):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice(["", separator, *'"\n\r a1\0']) + text[at + rng.choice([0, 0, 1, 3]) :]
    return text[: rng.choice([None, None, None, rng.randrange(len(text) + 1)])]


def plain(rows):
    """Rows without what the manual says is ignored: spaces around a value, and empty rows and last columns."""
    joined = ("\x1e".join(cell.strip() for cell in row).rstrip("\x1e") for row in rows)
    return [row for row in joined if row.strip('\x1e"\t ,;|\n')]


def by_csv(text, separator):
    return plain(csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True))


@pytest.fixture
def rng(monkeypatch, seed):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", [20, 1 << 20][seed % 2])
    return random.Random(seed)


@pytest.mark.parametrize("seed", range(4))
def test_generated_files_give_the_same_rows(opened, rng):
    for _ in range(40):
        names, text, separator = generated(rng)
        note = rng.choice(NOTES)
        reader = opened(separator.join(names) + "\n" + text + note)
        assert (plain(rows_of(reader)), bool(reader.remarks())) == (by_csv(text, separator), bool(note)), text
        assert plain(rows_of(opened(text, columns=names))) == by_csv(text, separator), text


@pytest.mark.parametrize("seed", range(4))
def test_mutated_files_give_the_same_rows_or_are_refused(opened, monkeypatch, rng):
    refused = 0
    for _ in range(150):
        monkeypatch.setattr(delimited, "_TAIL_BYTES", rng.choice([1, 30, 1 << 16]))
        names, text, separator = generated(rng)
        text = mutated(rng, text, separator)
        try:
            reader = opened(separator.join(names) + "\n" + text)
            rows = rows_of(reader)
        except InputError:
            rows = None
        # A file without the config's columns is refused by the reader's caller.
        if rows is None or not {"x", "y"} <= set(reader.header):
            refused += 1
        else:
            assert (plain(rows), reader.remarks()) == (by_csv(text, separator), []), text
    assert 30 < refused < 140
