"""A part's path: its blocks in order of wear, with the upsets that have passed taken out.

Wear does not go away. So a short rise of the first index, which ends at the level where it began,
was not wear: a pump cavitated for a week, say. A part that is changed also reads low again, but
after a long rise, and lower than it did a short while before.

Indices here are in σ of one whole block.
"""

import math

import numpy as np

from monitor.modes.health.state import Block, tidy

# Beyond this the older blocks are merged, which bounds the state and the work of a forecast.
_MOST_BLOCKS = 28
# In typical lives, between the blocks on either side of it. A longer rise may have been wear.
_LONGEST_UPSET = 0.13
# An upset raises the index by this share of its rise from new to failed, and by this many σ.
_LEAST_UPSET, _UPSET_SIGMAS = 0.1, 8.0
# Two levels are alike within this share of that rise, and this many σ.
_ALIKE, _ALIKE_SIGMAS = 0.02, 3.0


def extended(blocks: tuple[Block, ...], new: Block) -> tuple[Block, ...]:
    """If there are too many, merge the two that are closest for how long ago they were."""
    blocks = (*blocks, new)
    if len(blocks) <= _MOST_BLOCKS:
        return blocks
    rows = np.array(blocks)
    wears, weights = rows[:, 0], rows[:, 1] + 1e-6
    n = int(np.argmin(np.diff(wears) / (abs(new[0] - wears[:-1]) + 0.1)))
    merged = weights[n : n + 2] @ rows[n : n + 2] / weights[n : n + 2].sum()
    merged[1] = rows[n : n + 2, 1].sum()
    return (*blocks[:n], tidy(merged), *blocks[n + 2 :])


def without_upset(blocks: tuple[Block, ...], change: float) -> tuple[Block, ...]:
    """Without an upset that ended two blocks ago. `change` is the index's, from new to failed.

    >>> path = [(n / 50, 1.0, index) for n, index in enumerate([1, 2, 40, 45, 3, 2])]
    >>> [index for _, _, index in without_upset(tuple(path), 100)]
    [1, 2, 3, 2]
    """
    if len(blocks) < 4:
        return blocks
    earlier, calm = blocks[:-2], blocks[-2:]
    level = latest_level(blocks)
    before = without_rise(earlier, level, change)
    upset = earlier[len(before) :]
    if not (before and upset) or calm[0][0] - before[-1][0] > _LONGEST_UPSET:
        return blocks
    height = max(block[2] - _UPSET_SIGMAS * _noise(block) for block in upset) - level
    highest = max(block[2] for block in upset) - level
    if height < 0 or highest < _LEAST_UPSET * change:
        return blocks
    if any(_is_above(block, level, change) for block in calm):
        return blocks
    return (*before, *calm)


def without_rise(blocks: tuple[Block, ...], level: float, change: float) -> tuple[Block, ...]:
    """Without the last blocks, as far back as their first index is above a level."""
    while blocks and _is_above(blocks[-1], level, change):
        blocks = blocks[:-1]
    return blocks


def latest_level(blocks: tuple[Block, ...]) -> float:
    """The first index over the last two blocks."""
    weight = sum(block[1] + 1e-6 for block in blocks[-2:])
    return sum((block[1] + 1e-6) * block[2] for block in blocks[-2:]) / weight


def _is_above(block: Block, level: float, change: float) -> bool:
    return block[2] - level > _ALIKE * change + _ALIKE_SIGMAS * _noise(block)


def _noise(block: Block) -> float:
    return 1 / math.sqrt(min(block[1], 1.0) + 1e-6)
