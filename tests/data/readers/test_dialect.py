"""Constructed tables, written in random dialects and read back."""

import csv
import gzip
import io
import random
import unicodedata
from collections import Counter

import pytest

from fourfold.data.readers import delimited

GROUPS = ["a", "b,c", 'd"e', "f;g", "h\ni", "Zürich", "=1+1", "j\tk", '"', "x^2", 'l" ,m']
LEVELS = ["None", "léger", "élevé"]


def written(rng, rows):
    """The rows as a file, and the settings that it needs."""
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
    separator, end = rng.choice(",;\t|"), rng.choice(["\n", "\r\n", "\r"])
    mark, group = rng.choice([(".", ","), (",", "."), (",", " "), (".", "'")])
    count_format = rng.choice(["d", ",d", ".1f", ",.2f"])
    form = "NFC" if encoding == "cp1252" else rng.choice(["NFC", "NFD"])

    def number(value, spec):
        return format(value, spec).translate({ord("."): mark, ord(","): group})

    def respelled(label):
        return rng.choice(["{}", " {}", "{}  "]).format(rng.choice([str, str.upper])(label))

    table = [[respelled(name) for name in ("région", "x", "dose", "y", "n")]]
    for place, level, dose, event, count in rows:
        label = respelled(level) if level else rng.choice(["", "NA", "."])
        table.append([place, label, number(dose, ".2f"), respelled(event), number(count, count_format)])
    if rng.random() < 0.3:
        at = rng.randint(1, 5)
        table = [[*row[:at], "", *row[at:]] for row in table]
    if rng.random() < 0.3:
        table = [[str(at or ""), *row] for at, row in enumerate(table)]
        if table[1][-1] and rng.random() < 0.5:
            del table[0][0]
    for _ in range(rng.choice([0, 0, 3])):
        table.insert(rng.randrange(len(table)), rng.choice([[], [""] * len(table[-1])]))
    lines = [rng.choice(["", "", f"sep={separator}{end}", f"Étude, 2020{end}{end}"])]
    quoting = rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
    for row in table:
        line = io.StringIO()
        csv.writer(line, delimiter=separator, quoting=quoting).writerow(row)
        lines.append(line.getvalue().removesuffix("\r\n") + end)
    content = unicodedata.normalize(form, "".join(lines).removesuffix(rng.choice(["", end]))).encode(encoding)
    settings = {"encoding": encoding} if encoding == "cp1252" else {}
    return gzip.compress(content) if rng.random() < 0.2 else content, settings


@pytest.mark.parametrize("seed", range(80))
@pytest.mark.slow
def test_random_tables_in_random_dialects_are_read_back(read, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", rng.choice([333, 1 << 20]))
    monkeypatch.setattr(delimited, "_TAIL_BYTES", 200)
    places = rng.sample(GROUPS, 3)
    counts = [2_000_000, *(rng.randrange(3000) for _ in range(29))]
    rows = [
        (rng.choice(places), rng.choice([*LEVELS, None]), rng.randrange(20) / 4, rng.choice(["yes", "no"]), count)
        for count in counts
    ]
    content, settings = written(rng, rows)
    exposures = {"x": {"levels": LEVELS}, "dose": {"cut": {"at": 2.5}}}
    outcome = {"column": "y", "event": "yes"}
    dataset, row_counts = read(content, by="région", count="n", outcome=outcome, exposures=exposures, read=settings)

    expected, found = Counter(), Counter()
    for place, level, dose, event, count in rows:
        for label in filter(None, [level, "<2.5" if dose < 2.5 else "≥2.5"]):
            expected[place, label, event] += count
    for tables in dataset.exposures:
        cells = [(place, row, column) for place in dataset.groups for row in tables.rows for column in tables.columns]
        found.update(dict(zip(cells, tables.counts.ravel(), strict=True)))
    assert found == expected
    assert [(own.read, sum(own.left_out.values())) for own in row_counts] == [
        (30, sum(not row[1] for row in rows)),
        (30, 0),
    ]
