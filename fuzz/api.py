"""Fuzzes the API of a service of its own with schemathesis. Any answer of 500 is a fault.

python -m fuzz.api SCHEMATHESIS [its options]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.rig import START, machine
from tests.support.service import Service

# With no allowed_hosts, no subscription that the fuzzer makes can be sent to.
PLANT = machine(
    """
    sensors: {t: {chart: true}, c: {}}
    modes: {crack: {model: degradation, sensor: c, limit: 9}}
    """,
    "sources: {'0': {type: telegraf, map: ['{asset}/{sensor}']}}",
)

with tempfile.TemporaryDirectory() as folder:
    service = Service(Path(folder), PLANT).start()
    try:
        service.post("events", {"asset": "0", "time": START, "event": "failed"})
        options = ["--checks", "not_a_server_error", "--exclude-path", "/api/v1/alerts/stream"]
        command = [sys.argv[1], "run", f"{service.url}/openapi.json", *options, *sys.argv[2:]]
        status = subprocess.call(command, cwd=folder)
    finally:
        service.stop()
    sys.exit(service.log.read_text() if "Traceback" in service.log.read_text() else status)
