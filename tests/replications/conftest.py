import sys
from pathlib import Path

import pytest

from tests.replications.researcher import OWN


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    """Work in an empty folder that has mine.py."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("mine.py").write_text(OWN)
