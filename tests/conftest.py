import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data() -> Path:
    """The folder of public benchmark files, which are not part of the repository."""
    folder = os.environ.get("PDPTW_DATA")
    if not folder:
        pytest.skip("set PDPTW_DATA to the folder of benchmark files")
    return Path(folder)
