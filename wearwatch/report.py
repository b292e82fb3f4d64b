"""Findings as HTML that needs no other file and no network: a report, or a notebook's cell."""

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from wearwatch.files.rows.account import Account
from wearwatch.findings import Findings, shown
from wearwatch.plots import Plot

_STATIC = Path(__file__).parent / "console" / "static"
_MOST_ROWS = 500
# Characters. About as many fit across a phone.
_LONGEST_UNBROKEN = 40
_DRAW = """
for (const place of document.querySelectorAll(".plots"))
  drawPlots(place, JSON.parse(place.dataset.plots));
"""
# A sandboxed frame cannot tell the notebook how tall it is. So its plots stand one below another,
# and its height in pixels is worked out from their number. Beyond the tallest, it scrolls.
_IN_A_FRAME = ".report main { padding: 0; } .plots { grid-template-columns: 1fr; }"
_PLOT_HEIGHT, _HEADING_HEIGHT, _TALLEST = 320, 60, 1100


class Page(NamedTuple):
    title: str
    findings: Findings
    plots: Mapping[str, Sequence[Plot]]
    """By heading. Those under "" come straight after the conclusion."""


def write(path: Path, page: Page, accounts: Sequence[Account], warnings: Sequence[str]) -> None:
    title, findings, plots = page
    parts = [
        f"<h1>{escape(title)}</h1>",
        f'<p class="conclusion">{escape(findings.conclusion)}</p>',
        _notes(findings, warnings),
        _plots("", plots.get("", [])),
        *(_table(heading, shown(rows)) for heading, rows in findings.tables.items()),
        _how_read(accounts),
        *(_plots(heading, each) for heading, each in plots.items() if heading),
        f"<h2>For the plant file</h2><pre>{escape(findings.snippet)}</pre>"
        * bool(findings.snippet),
        f'<p class="quiet">Wearwatch {version("wearwatch")}</p>',
    ]
    path.write_text(_document(title, "".join(parts)), "utf-8", "replace", newline="\n")


def for_notebook(page: Page, accounts: Sequence[Account], warnings: Sequence[str]) -> str:
    """The words are plain HTML, which shows even where scripts do not run. The plots are in a
    sandbox, where their script and style cannot touch the notebook."""
    title, findings, plots = page
    drawn = {heading: each for heading, each in plots.items() if each}
    inner = _document(title, "".join(map(_plots, drawn, drawn.values())), _IN_A_FRAME)
    height = sum(_HEADING_HEIGHT * bool(h) + _PLOT_HEIGHT * len(each) for h, each in drawn.items())
    frame = (
        f'<iframe sandbox="allow-scripts" title="{escape(title)}" srcdoc="{escape(inner)}" '
        f'style="width: 100%; max-width: 900px; height: {min(height + 20, _TALLEST)}px; border: 0">'
        "</iframe>"
    )
    parts = [
        f"<p><strong>{escape(findings.conclusion)}</strong></p>",
        _notes(findings, warnings),
        *(_table(heading, shown(rows), "h4") for heading, rows in findings.tables.items()),
        _how_read(accounts, "h4"),
        frame * bool(drawn),
    ]
    # The classes keep MathJax from taking the text between two dollar signs for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _document(title: str, body: str, more_style: str = "") -> str:
    style = _joined("vendor/uPlot.min.css", "style.css") + more_style
    script = _joined("vendor/uPlot.iife.min.js", "plots.js") + _DRAW
    licence = _joined("vendor/uPlot.LICENSE")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; '
        f'script-src {_hash(script)}; style-src {_hash(style)}">\n'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n"
        f'<body class="report"><main>{body}</main>\n'
        f"<!-- uPlot: {licence} --><script>{script}</script></body></html>\n"
    )


def _notes(findings: Findings, warnings: Sequence[str]) -> str:
    notes = [*findings.notes, *(f"Warning: {each}" for each in warnings[:_MOST_ROWS])]
    return "".join(f"<p>{escape(note)}</p>" for note in notes)


def _how_read(accounts: Sequence[Account], tag: str = "h2") -> str:
    lines = ("<br>".join(map(escape, each.lines())) for each in accounts[:_MOST_ROWS])
    text = "".join(f"<p>{each}</p>" for each in lines)
    return f"<{tag}>How the data were read</{tag}>{text}" * bool(text)


def _table(heading: str, rows: list[list[str]], tag: str = "h2") -> str:
    head = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in rows[0])
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows[1 : _MOST_ROWS + 1])
    more = f"<p>And {len(rows) - 1 - _MOST_ROWS:,} more rows.</p>" * (len(rows) - 1 > _MOST_ROWS)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<{tag}>{escape(heading)}</{tag}><div class="scrolls" tabindex="0">{table}</div>{more}'


def _cell(text: str) -> str:
    """A name or a date stays on one line, where a browser would break it at a hyphen."""
    words = (
        f'<span class="tight">{escape(word)}</span>'
        if "-" in word[1:] and len(word) <= _LONGEST_UNBROKEN
        else escape(word)
        for word in text.split(" ")
    )
    return f"<td>{' '.join(words)}</td>"


def _plots(heading: str, plots: Sequence[Plot]) -> str:
    if not plots:
        return ""
    title = f"<h2>{escape(heading)}</h2>" * bool(heading)
    return f'{title}<div class="plots" data-plots="{escape(json.dumps(plots))}"></div>'


def _joined(*names: str) -> str:
    return "\n".join((_STATIC / name).read_text("utf-8") for name in names)


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
