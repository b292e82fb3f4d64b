"""Cross-validation: lives are dealt into folds, and each fold is left out of one fit.

Nothing is random, so a fit gives the same result every time.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

from schemas.errors import InputError

Life = TypeVar("Life")
Model = TypeVar("Model")
Progress = Callable[[float], None]

# Each fold is a whole fit, so these bound the running time. They are judgements.
FOLDS, MOST_FOLDS = 5, 100
_SMALL_FLEET = 12


class Fold(NamedTuple, Generic[Life]):
    others: list[Life]
    left_out: list[Life]
    places: list[int]
    """Of those left out, among all the lives."""


def fold_count(lives: int, small: int = _SMALL_FLEET) -> int:
    """A small fleet leaves out one life at a time, as it can spare no more."""
    return lives if lives <= small else FOLDS


def deal(lives: Sequence[Life], count: int, order: Sequence[int] = ()) -> list[Fold[Life]]:
    """As cards are dealt, into at most `count` folds. `order` is that of the lives' places.

    >>> [("".join(fold.left_out), "".join(fold.others)) for fold in deal("abcde", 2)]
    [('ace', 'bd'), ('bd', 'ace')]
    """
    folds, order = [], order or range(len(lives))
    for first in range(min(count, len(lives))):
        places = list(order[first::count])
        others = [lives[n] for n in sorted(set(order).difference(places))]
        folds.append(Fold(others, [lives[n] for n in places], places))
    return folds


def deal_by_failure(
    lives: Sequence[Life], ends: Sequence[float], failed: Sequence[bool], small: int = _SMALL_FLEET
) -> list[Fold[Life]]:
    """For a fleet in which few may fail. Each fold has failures, both short lives and long."""
    order = sorted(range(len(lives)), key=lambda n: (not failed[n], ends[n]))
    return deal(lives, fold_count(sum(failed), small), order)


def fitted_without(
    folds: Sequence[Fold[Life]], fit: Callable[[list[Life]], Model]
) -> Iterator[tuple[Fold[Life], Model]]:
    """Each fold, with a fit to the others. It is passed over if they alone cannot be fitted."""
    for fold in folds:
        try:
            model = fit(fold.others)
        except InputError:
            continue
        yield fold, model
