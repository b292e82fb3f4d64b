"""The joint alarm on public machines and plants, through the commands, beside two rivals.

    python -m benchmarks.machines [SET...] [--methods fit,init,bare,pca,trees]

Rows after the healthy ones are scored, pooled over files. `scoring.py` has the rules.
"""

from benchmarks.machines.commands import run

__all__ = ["run"]
