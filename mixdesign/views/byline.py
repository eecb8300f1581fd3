"""When a printed page was made, and by whom."""

import datetime
from typing import NamedTuple


class Byline(NamedTuple):
    date: datetime.date
    author: str = ""

    @classmethod
    def today(cls) -> "Byline":
        return cls(datetime.date.today())

    def __str__(self) -> str:
        day = f"{self.date.day} {self.date:%B %Y}"
        return f"{day}, by {self.author}" if self.author else day
