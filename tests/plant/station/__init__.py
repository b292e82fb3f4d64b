"""The plant's pumping station: machines with many sensors, a joint alarm and health modes.

    promises.py   the definitions, and the judge. Read this first
    wolf.py       the bounds on false alarms, which the same judge keeps
    normals.py    when the judge takes readings to have been declared normal
    makes.py      a short list of machines: how each behaves, and how it is watched
    duty.py       the weather, the load and the shifts
    truth.py      faults, changes, and what each sensor should have read
    designs.py    one pump's second year, drawn by lot
    floor.py      runs the pump and its crew, and writes what they send
    feeds.py      loggers that do not send whole rows
    mishaps.py    the plant's mishaps, aimed at these machines, and three more
    history.py    all of the above, for one seed
    fits.py, core.py      the only files that know Wearwatch's code
    report.py, story.py   the table of many histories, and the story of one

A step is one row of readings. Makes are few, so that each is fitted only once.
"""
