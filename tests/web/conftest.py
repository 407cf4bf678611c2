from collections.abc import Iterator

import pytest

from browser import Browser
from lab import lab  # noqa: F401


@pytest.fixture(scope="session")
def browser(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Browser]:
    made = Browser(tmp_path_factory.mktemp("browser"))
    yield made
    made.close()
