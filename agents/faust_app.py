"""Making a Faust app behave. Everything that leans on Faust's insides is here."""

import faust


class _WithoutKafka(faust.App.BootStrategy):  # type: ignore[misc, valid-type]
    enable_kafka = False
    enable_web = False


class EmbeddedApp(faust.App):
    """Runs agents on in-memory channels, with no broker, web server or data directory."""

    BootStrategy = _WithoutKafka

    def __init__(self) -> None:
        super().__init__("wearwatch", web_enabled=False)

    async def on_first_start(self) -> None:
        # Faust makes its data directory here.
        pass

    async def on_started(self) -> None:
        # With no rebalance to resume the flow, every send would block.
        self.flow_control.resume()
