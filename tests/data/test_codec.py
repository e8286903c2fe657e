import json
import random
from dataclasses import asdict
from io import BytesIO

import numpy as np
import polars as pl
import pytest

from fourfold.data.codec import from_bytes, to_bytes

ROWS = [f"{i // 2},{i % 2},{i % 3},{i % 5 % 2},{i // 2 % 11},é{i % 4}" for i in range(120)]
SETTINGS = {"by": "g", "exposures": {"x": {"levels": [0, 1, 2], "scores": [0, 0.1, 3]}, "z": None}}
DESIGNS = [SETTINGS | {"strata": "t"}, SETTINGS | {"design": "matched", "set": "s"}]


@pytest.mark.parametrize("settings", DESIGNS)
def test_a_dataset_survives_as_bytes(read, settings):
    dataset, _ = read("\n".join(["s,y,x,z,g,t", *ROWS]), **settings)
    decoded = from_bytes(to_bytes(dataset))
    assert decoded.groups.to_list() == [str(group) for group in range(11)]
    np.testing.assert_equal(list(map(asdict, decoded.exposures)), list(map(asdict, dataset.exposures)))


@pytest.mark.parametrize("settings", DESIGNS)
def test_bytes_ignore_row_order_dialect_and_file_name(read, settings):
    first, _ = read("\n".join(["s,y,x,z,g,t", *ROWS]), **settings)
    shuffled = "\r\n".join(["s,y,x,z,g,t", *random.Random(1).sample(ROWS, len(ROWS))])
    second, _ = read(shuffled.replace(",", "\t"), name="other.tsv", **settings)
    assert to_bytes(first) == to_bytes(second)


@pytest.mark.parametrize("later_keys", [{}, {"crosses": 2, "standard": [1.0, 3.0]}], ids=["release 1", "release 2"])
def test_tables_of_earlier_releases_open_and_a_joined_label_is_one_value(later_keys):
    labels = {"exposure": "x", "outcome": "y", "strata": ["F, old", 'M, "a, b"'], "rows": list("abcd")}
    labels |= {"columns": ["1", "0"], "scores": [], **later_keys}
    buffer = BytesIO()
    frame = pl.DataFrame([pl.Series("group", [""]), pl.Series("counts_0", np.arange(16).reshape(1, 16))])
    frame.write_parquet(buffer, metadata={"fourfold.tables": json.dumps([labels])})
    [tables] = from_bytes(buffer.getvalue()).exposures
    assert [stratum.values for stratum in tables.strata] == [("F, old",), ('M, "a, b"',)]
    assert (tables.stratum_labels, tables.stratum_factors) == (tuple(labels["strata"]), ())
    assert tables.counts.tolist() == np.arange(16).reshape(1, 2, 4, 2).tolist()
    assert tables.first_exposure_level_count == later_keys.get("crosses", 0)
    assert list(tables.standard) == later_keys.get("standard", [])
