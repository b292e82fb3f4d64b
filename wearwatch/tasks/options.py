"""The options that several tasks share. `wearwatch/options.py` says how one is declared."""

from collections.abc import Sequence
from typing import Annotated

from schemas.units import TimeUnit
from wearwatch.options import Names, Option
from wearwatch.tasks.inputs import Data

File = Annotated[
    Data,
    Option(
        "CSV, JSON Lines, xlsx, Parquet and others.", "FILE", in_python="A path or a DataFrame."
    ),
]
Unit = Annotated[
    TimeUnit | None, Option("The unit of the file's times, which count from installation.")
]
Level = Annotated[str | None, Option("The level, if there is more than one.", "COL")]
Temperature = Annotated[str | None, Option("A temperature, for Arrhenius; or none.", "COL")]
Start = Annotated[float | None, Option("The level when new, if the history lacks it.", "LEVEL")]
Part = Annotated[str | None, Option("The part to fit, where the history names parts.", "NAME")]
Costs = Annotated[
    str | Sequence[float] | None,
    Option("What an inspection, a replacement and a failure cost.", "I,R,F"),
]
Conditions = Annotated[
    Names | None, Option("The operating conditions, such as load and speed.", "COL,COL")
]
Phase = Annotated[
    str | None, Option("The step, the recipe, or the time within a cycle, as a number.", "COL")
]
Ignore = Annotated[Names | None, Option("Columns not to learn from.", "COL,COL")]
WorkOrders = Annotated[
    Data | None, Option("Failures and replacements: asset, time and event.", "FILE")
]
