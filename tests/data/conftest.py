import pytest

from fourfold.config.data import DataSpec
from fourfold.data.tabulate.ingest import ingest


@pytest.fixture
def warnings():
    """The kind and the text of each that `read` has drawn."""
    return []


@pytest.fixture
def read(tmp_path, warnings):
    """Ingest text or bytes. Without other settings it is a cohort with exposure `x` and outcome `y`."""

    def read(content, name="study.csv", **settings):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        if not {"cells", "first"} & settings.keys():
            settings = {"outcome": {"column": "y", "event": "1"}, "exposures": "x"} | settings
        return ingest(
            DataSpec.model_validate({"design": "cohort", "data": name} | settings),
            path,
            lambda *own: warnings.append(own),
        )

    return read
