import pytest

from mixdesign.studies.storage.store import Store


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "studies.sqlite")
