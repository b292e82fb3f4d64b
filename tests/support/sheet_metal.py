"""The sheet-metal paper's chain, written out from its description."""

FAIL = [None, 0.05, 0.01, 0.005, 0.003, 0.001, 0.02, 0.015]
MEND = [None, 0.02, 0.01, 0.01, 0.01, 0.01, 0.02, 0.02]
ARCS = [
    *((0, k, FAIL[k]) for k in range(1, 8)),
    *((k, 0, MEND[k]) for k in range(1, 8)),
    *((k, 1, FAIL[1]) for k in (2, 3, 4, 5)),
    *[(2, 6, FAIL[3]), (3, 6, FAIL[2]), (4, 7, FAIL[5]), (5, 7, FAIL[4])],
    *((k, to, FAIL[to]) for k in (4, 5) for to in (2, 3)),
    *((k, to, FAIL[to]) for k in (2, 3) for to in (4, 5)),
]
SHEET_METAL = {
    "states": {str(k): "down" if k in (1, 6, 7) else "up" for k in range(8)},
    "start": dict(zip("01234567", [0.45, 0.05, 0.1, 0.1, 0.1, 0.1, 0.05, 0.05], strict=True)),
    "transitions": [{"from": str(a), "to": str(b), "rate": rate} for a, b, rate in ARCS],
}
