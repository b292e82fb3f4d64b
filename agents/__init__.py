"""The running service: three Faust agents over a durable log. Start at `pipeline.py`.

    sources -> ingest -> input log -> assess -> alert store -> notify -> delivery

`connections` attaches the sources and subscriptions, `singletons` runs each of them on one
worker, and `fleet` answers questions about the assets.
"""

import logging

logger = logging.getLogger("wearwatch")
