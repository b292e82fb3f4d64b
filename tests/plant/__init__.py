"""A simulated plant that knows each machine's true wear, and holds the core to its promises.

    promises.py   the definitions, and the judge. Read this first
    parts.py      how each kind of part truly wears
    designs.py    a plant, drawn by lot, and its plant file
    truth.py      what became of each machine
    floor.py      runs the machines and the crew, and writes what they send
    mishaps.py    what goes wrong with that input
    history.py    all of the above, for one seed
    core.py       the only file that knows Wearwatch's code
    survey.py     many seeds, on this checkout or another
    report.py, story.py   the table of many histories, and the story of one
    station/      the same for pumps with many sensors, a joint alarm and health modes

Time is counted in steps. A dense sensor reads once a step, and a typical life is 150 to 210 steps.
"""
