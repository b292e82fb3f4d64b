"""Messages are written for the command line. In Python, its options are keyword arguments."""

import re

from wearwatch.files.options import FileOptions

_OF_COMMANDS = (
    "asset baseline before_failure conditions cores cost_ratio costs covariate distribution down "
    "exclude faults ignore into level limit load min_readings one_machine part plant running "
    "sensor set size start state subgroup sweep temperature time_unit times type work_orders"
)
_KEYWORDS = {name: name for name in (*FileOptions._fields, *_OF_COMMANDS.split())} | {
    "status": "status_column",
    "value": "value_column",
    "json": "numbers",
}
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*")"""
# What follows an option is its value only if it cannot be the next word of the sentence.
_OPTION = re.compile(
    rf"""{_QUOTED}  # Somebody's own text, which stays as it is.
    | (?<![\w/-])--(?P<name>[a-z][a-z-]*)
      (?:\ (?:
          (?P<quoted>{_QUOTED})
        | (?P<blank>(?:[a-z]+=)?[A-Z]+(?:,(?:[a-z]+=)?[A-Z]+)*\b)
        | (?P<number>-?\d+(?:\.\d+)?(?![\w-]|\.[.\d]))
        | (?P<bare>(?:none|dmy|mdy|ymd|exponential|\d{{4}}-\d\d-\d\d)(?![\w-]|\.\.)
            | \w+(?:,\w+)+ | \w+=[\w=,.]*\w | [.,](?=\ or|$))
      )(?P<more>(?=\ --))?)?""",
    re.VERBOSE,
)


def with_keywords(message: str) -> str:
    """
    >>> with_keywords("Say so with --entry-column 'Age in', or --status none; see --time-unit.")
    "Say so with entry_column='Age in', or status_column='none'; see `time_unit`."
    >>> with_keywords("in '--limit', say --failed VALUE or --baseline 30")
    "in '--limit', say failed=... or baseline=30"
    """
    return _OPTION.sub(_keyword, message)


def _keyword(match: re.Match[str]) -> str:
    name = _KEYWORDS.get((match["name"] or "").replace("-", "_"))
    if name is None:
        return match[0]
    value = match["quoted"] or match["number"] or (match["bare"] and repr(match["bare"]))
    if blank := match["blank"]:
        value = repr(blank) if "=" in blank else "..."
    return f"{name}={value}{',' * (match['more'] is not None)}" if value else f"`{name}`"
