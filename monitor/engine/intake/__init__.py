"""Checking what people send, and making rows of the input log from it."""

from monitor.engine.intake.intake import Batch, Expected, Intake

__all__ = ["Batch", "Expected", "Intake"]
