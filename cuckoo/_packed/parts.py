"""A stretch of a column, laid out as Arrow lays one out."""

from hashfamilies._late import BUILTINS

__builtins__ = BUILTINS

PART_ITEMS = 4096  # in a part that has to be made as a list


class Part:
    """`numbers` is a flat buffer: the items, or with `text` the bounds of each within that.

    Item i is a null if `validity` is given, and its bit `first_bit + i` is 0.
    """

    def __init__(
        self,
        numbers: "memoryview[int] | memoryview[float]",
        text: object = None,
        is_str: bool = False,
        validity: object = None,
        first_bit: int = 0,
    ) -> None:
        self.numbers, self.text, self.is_str = numbers, text, is_str
        self.validity, self.first_bit = validity, first_bit

    def __len__(self) -> int:
        return len(self.numbers) - (self.text is not None)
