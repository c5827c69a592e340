import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's files, which the project may not redistribute."""
    folder = os.environ.get("BKT_MD_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("BKT_MD_TEST_DATA does not name the folder of real files")
    return Path(folder)
