"""Finding the variable by which an SPSS file is weighted, which pyreadstat does not report.

The layout is that of "System File Format" in PSPP's developer documentation.
"""

import struct
from io import SEEK_CUR
from pathlib import Path

from fourfold.data.readers.compression import damaged

_HEADER_BYTES = 176
_LAYOUT_OFFSET = 64
"""The offset in the header of a small integer, whose first byte is 0 only in a big-endian file."""
_WEIGHT_OFFSET = 76
"""The offset in the header of the number of the weight's record, counting from 1. It is 0 if there is no weight."""
_RECORD_BYTES = 32
"""The length of a variable's record, without its label and missing codes."""
_VARIABLE_RECORD_TYPE = 2
_NUMERIC_VARIABLE_TYPE = 0


def numeric_variables_before_weight(path: Path, name: str) -> int | None:
    """Return how many numeric variables come before an SPSS file's weight, or None if it is not weighted.

    String variables are not counted, since one of them may take many records.

    Raise `InputError`, with the file's `name`, if the weight is absent or not numeric.
    """
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        byte_order = "<" if header[_LAYOUT_OFFSET] else ">"
        [weight_record] = struct.unpack_from(f"{byte_order}i", header, _WEIGHT_OFFSET)
        if weight_record == 0:
            return None
        numeric_count = 0
        for record_number in range(1, weight_record + 1):
            record = file.read(_RECORD_BYTES).ljust(_RECORD_BYTES)
            record_type, variable_type, has_label, missing_code_count = struct.unpack(f"{byte_order}4i16x", record)
            if record_type != _VARIABLE_RECORD_TYPE:
                break
            if variable_type == _NUMERIC_VARIABLE_TYPE:
                if record_number == weight_record:
                    return numeric_count
                numeric_count += 1
            label_bytes = 0
            if has_label:
                [label_bytes] = struct.unpack(f"{byte_order}I", file.read(4).ljust(4))
            padding = -label_bytes % 4
            # The count of missing codes is negative if they include a range.
            file.seek(label_bytes + padding + 8 * abs(missing_code_count), SEEK_CUR)
    raise damaged(name, "it is weighted by a variable that is absent or not numeric")
