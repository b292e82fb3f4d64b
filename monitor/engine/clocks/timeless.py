"""Input with no time, on an elapsed clock: only the asset knows how far its count has got."""

from monitor.asset import Asset
from monitor.saved import NEVER
from schemas.log import Row

# Seconds, or cycles. Two inputs that both mean "now" are kept this far apart, so that the second
# is taken neither for a repeat of the first nor for its correction.
MOMENT = 1e-3


def present_for(asset: Asset, row: Row, clock: float) -> float:
    """The asset's present, as a stamp can be written; or just after it, if that is taken."""
    if asset.latest == -NEVER:
        return 0.0
    time = asset.present(clock)
    channel = asset.channels.get(row[1] or "")
    if channel and time < channel.rhythm.last + MOMENT / 2:
        time = channel.rhythm.last + MOMENT
    elif row[1] is None:
        events = (each.content for each in asset.entries.log.at(time) if each.sensor is None)
        time += MOMENT * any(event["event"] == row[3]["event"] for event in events)
    scale = asset.type.scale
    return max(scale.parse(scale.show(time))[0], asset.latest)
