"""How a sound logger may differ from one that sends whole rows. These are no mishaps."""

FEEDS = ("staggered", "slow-sensor")
_SCAN = 0.2
_SLOWER = 3


def feed(rng, design, messages, mishaps):
    """Returns the messages as this pump's logger sends them, and notes how in the design."""
    lot = rng.random()
    if lot < 0.15:
        design.feed = "staggered"
        return _staggered(rng, design, messages)
    # It takes thirty readings to call a sensor stuck, and a slow one does not give them soon.
    if lot < 0.3 and "frozen" not in mishaps:
        design.feed = "slow-sensor"
        return _with_a_slow_sensor(rng, design, messages)
    return messages


def _staggered(rng, design, messages):
    """Each sensor has its own moment in the scan, and all are sent at its end."""
    moments = {sensor.name: rng.uniform(0, _SCAN) for sensor in design.sensors}
    return [
        m._replace(time=m.time + moments[m.sensor], arrives=m.time + _SCAN) if m.sensor else m
        for m in messages
    ]


def _with_a_slow_sensor(rng, design, messages):
    limited = {limit.sensor for limit in design.limits}
    name = rng.choice([name for name in design.make.laws if name not in limited])
    return [m for m in messages if m.sensor != name or m.time % _SLOWER == 0]
