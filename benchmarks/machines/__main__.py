import argparse
import logging
import sys
import tempfile
from pathlib import Path

from benchmarks import machines
from benchmarks.machines.data import DATA, SETS, USUAL_SETS, labels
from benchmarks.machines.results import MARGINS, OURS, RIVALS, Result, averages, of_ours, of_rival


def main() -> None:
    parser = argparse.ArgumentParser(description=machines.__doc__)
    parser.add_argument(
        "sets", nargs="*", metavar="SET", help=f"of {', '.join(SETS)}; else all but the last"
    )
    parser.add_argument(
        "--methods",
        default="fit,init",
        help="of fit, init, bare (init with no options), pca and trees (needs scikit-learn)",
    )
    parser.add_argument("--quick", action="store_true", help="leave out our made-up faults")
    given = parser.parse_args()
    names, methods = given.sets or USUAL_SETS, given.methods.split(",")
    if unknown := {*names} - {*SETS} | {*methods} - {*OURS, *RIVALS}:
        parser.error(f"there is no set or method called {', '.join(sorted(unknown))}")
    if not labels():
        sys.exit(f"The public data is not in {DATA}.")
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        for method in methods:
            if method in OURS:
                show_ours(names, method, Path(folder), quick=given.quick)
            else:
                show_rival(names, method, Path(folder))


def show_ours(names: list[str], method: str, folder: Path, *, quick: bool) -> None:
    results = []
    for name in names:
        results.append(of_ours(name, method, folder, with_made_up=not quick))
        show(name, method, results[-1])
    print(f"{method}, on average: {in_words(results)}\n")


def show_rival(names: list[str], method: str, folder: Path) -> None:
    """At the one margin that does best on these sets, as our defaults were chosen on them too."""

    def merit(margin: float) -> float:
        caught, false = averages(by_margin[margin])
        return caught - false

    by_set = [of_rival(name, method, folder) for name in names]
    by_margin = dict(zip(MARGINS, map(list, zip(*by_set, strict=True)), strict=True))
    best = max(MARGINS, key=merit)
    for name, result in zip(names, by_margin[best], strict=True):
        show(name, method, result)
    for margin, results in by_margin.items():
        chosen = " (shown above)" * (margin == best)
        print(f"{method}, on average, with a margin of {margin}{chosen}: {in_words(results)}")
    print()


def show(name: str, method: str, result: Result) -> None:
    print(f"{name}, {method}:", "\n".join(result.lines()), flush=True)


def in_words(results: list[Result]) -> str:
    caught, false = averages(results)
    return f"{caught:.0%} caught; {false:.1%} of healthy time in alarm"


if __name__ == "__main__":
    main()
