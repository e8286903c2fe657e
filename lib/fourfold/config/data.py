"""The checked settings of an analysis's data, which are all that `fourfold.data` needs to count its tables."""

from typing import Any, Self

from pydantic import model_validator

from fourfold.config.data_checks import check_settings_agree
from fourfold.config.data_settings import DataSettings
from fourfold.config.typed_counts import check_typed_table


class DataSpec(DataSettings):
    """The design of a study and the source of its counts, checked to agree with each other."""

    @model_validator(mode="before")
    @classmethod
    def _check_typed_table(cls, given: Any) -> Any:
        """Raise at a wrong cell of `table`, before Pydantic complains once for each shape that a table may have."""
        if isinstance(given, dict) and given.get("table") is not None:
            check_typed_table(given["table"], given.get("design"))
        return given

    @model_validator(mode="after")
    def _check_settings_agree(self) -> Self:
        """Raise unless the data settings agree with each other and with the design."""
        check_settings_agree(self)
        return self
