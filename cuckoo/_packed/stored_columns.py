"""Reads a column as a pickle or a spool holds it. pickles.py has the layout."""

from __future__ import annotations

from sys import byteorder

from cuckoo._columns.segment import Segment, segment_of_buffer, segment_of_texts
from cuckoo._packed.codec.decoder import segment_of_encodings
from cuckoo._packed.codec.shape import Shape, uint64

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NUMBER_FORMATS: dict[object, Any] = {int: "q", uint64: "Q", float: "d"}


def segment_of_column(kind: object, numbers: Any, text: Any) -> Segment:
    view = memoryview(swapped_if_big(numbers)).cast("B")
    if kind in NUMBER_FORMATS:
        if (
            text is None
            and (segment := segment_of_buffer(view.cast(NUMBER_FORMATS[kind]))) is not None
        ):
            return segment
    else:
        starts, joined = view.cast("q"), memoryview(text).cast("B")
        if starts and (starts[0], starts[-1]) == (0, len(joined)):
            if isinstance(kind, Shape):
                return segment_of_encodings(starts, joined, kind)
            return segment_of_texts(starts, joined, kind)
    raise ValueError("a column does not fit its type")


def swapped_if_big(numbers: Any) -> Any:
    if byteorder == "little":
        return numbers
    return memoryview(bytes(numbers)[::-1]).cast("q")[::-1].tobytes()
