"""The data that crosses Wearwatch's borders, as pydantic models."""
