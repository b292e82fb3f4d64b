"""A file for each sensor fault: how it is found, its state and its words.

Most are faults of one sensor, each with a `Detector`, and `Diagnostics` asks them all. Two take
several sensors to find: `contradicted` and `unfamiliar`.
"""
