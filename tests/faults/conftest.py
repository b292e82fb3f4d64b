from tests.console.conftest import page  # noqa: F401
