"""Typed access to nested data from a file, with errors that say where the fault is."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from islands.problems.naming import shown, unknown_name
from islands.problems.variables import as_float, is_number

MAX_ENTRIES = 100_000


@dataclass(frozen=True)
class Field:
    value: Any
    where: str = ""

    def error(self, message: str) -> ValueError:
        return ValueError(f"truss: {self.where}: {message}" if self.where else f"truss: {message}")

    def expected(self, what: str) -> ValueError:
        return self.error(f"expected {what}, got {shown(self.value)}")

    @property
    def is_table(self) -> bool:
        return isinstance(self.value, Mapping)

    @property
    def is_list(self) -> bool:
        if isinstance(self.value, np.ndarray):
            return self.value.ndim > 0
        return isinstance(self.value, Sequence) and not isinstance(self.value, str | bytes)

    def table(self, *keys: str) -> "Field":
        """This field, checked to be a table that has no keys but `keys`."""
        if not self.is_table:
            raise self.expected(f"a table with the keys {', '.join(keys)}")
        for key in self.value:
            if key not in keys:
                raise self.error(unknown_name("key", key, keys))
        return self

    def __contains__(self, key: str) -> bool:
        return key in self.value

    def __getitem__(self, key: str) -> "Field":
        if key not in self.value:
            raise self.error(f"the key {key!r} is missing")
        return Field(self.value[key], f"{self.where}, {key}" if self.where else key)

    def get(self, key: str, default: Any) -> "Field":
        return Field({key: default, **self.value}, self.where)[key]

    def either(self, first: str, second: str) -> "Field":
        if first in self and second in self:
            raise self.error(f"give {first!r} or {second!r}, not both")
        return self[second if second in self else first]

    def entries(self, noun: str = "", least: int = 1, most: int = MAX_ENTRIES) -> list["Field"]:
        """The entries of a list, called "`noun` 1" and so on."""
        if not self.is_list or len(self.value) < least:
            raise self.expected(f"a list of {least} or more entries" if least else "a list")
        if len(self.value) > most:
            raise self.error(f"{len(self.value):,} entries are more than the limit of {most:,}")
        return [
            Field(item, f"{noun or self.where + ', entry'} {number}")
            for number, item in enumerate(self.value, 1)
        ]

    def one_or_more(self, least: int = 1) -> list["Field"]:
        return self.entries(least=least) if self.is_list else [self]

    def exactly(self, length: int, what: str) -> list["Field"]:
        if not self.is_list or len(self.value) != length:
            raise self.expected(what)
        return [Field(item, self.where) for item in self.value]

    def text(self) -> str:
        if not isinstance(self.value, str) or not self.value:
            raise self.expected("text")
        return self.value

    def number(self) -> float:
        if not is_number(self.value) or isinstance(self.value, bool):
            raise self.expected("a number without quotes" if isinstance(self.value, str) else "a number")
        if not math.isfinite(as_float(self.value)):
            raise self.expected("a finite number")
        return float(self.value)

    def positive(self) -> float:
        if self.number() <= 0:
            raise self.expected("a number above 0")
        return self.number()

    def range(self) -> tuple[float, float]:
        low, high = (item.number() for item in self.exactly(2, "[low, high]"))
        if low > high:
            raise self.error(f"low is above high in [{low:g}, {high:g}]; swap them")
        return low, high

    def index(self, noun: str, count: int) -> int:
        """The index from 0 of a node or member that the file numbers from 1."""
        if not self.number().is_integer():
            raise self.expected(f"the number of a {noun}")
        if not 1 <= self.value <= count:
            raise self.error(f"there is no {noun} {int(self.value)}; {noun}s are numbered 1 to {count}")
        return int(self.value) - 1
