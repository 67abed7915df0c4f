"""The cache never runs old or damaged code, with either pipeline. Each case has new processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import kfarma as kf
from tests.cases import needs_jit

pytestmark = needs_jit
CALL = """
import numpy as np
from kfarma.kernels.arma.polynomial import recurse
x = np.array([1.0, 0.0], {dtype!r})
recurse(x, np.array([0.5]), 0)
print(x[1], len(recurse.stats.cache_hits))
"""
SMALL_FILES = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))
"""


class Installation:
    """A copy of the package, with a cache of its own."""

    def __init__(self, folder, is_plain):
        self.folder, self.path, self.is_plain = folder, folder / "site", is_plain
        skipped = shutil.ignore_patterns("__pycache__")
        shutil.copytree(Path(kf.__file__).parent, self.path / "kfarma", ignore=skipped)

    def run(self, before="", dtype="f8"):
        settings = {
            "PYTHONPATH": self.path,
            "PYTHONDONTWRITEBYTECODE": "1",
            "NUMBA_CACHE_DIR": self.folder / "cache",
            "XDG_CACHE_HOME": self.folder / "cache",
            "KFARMA_PLAIN_NUMBA": int(self.is_plain),
        }
        environment = os.environ | {name: str(value) for name, value in settings.items()}
        command = [sys.executable, "-c", before + CALL.format(dtype=dtype)]
        return subprocess.check_output(command, env=environment, cwd=self.folder, text=True).split()

    def upgrade(self):
        """Change a callee in another file, so that the kernel skips every coefficient."""
        source = self.folder / "site/kfarma/kernels/numbers/scalar.py"
        source.write_text(source.read_text().replace('fcmp_ordered("=="', 'fcmp_ordered(">"'))

    def zipped(self):
        self.path = shutil.make_archive(self.folder / "package", "zip", self.folder / "site")

    def files(self):
        return sorted((self.folder / "cache").rglob("*.nb?"))


@pytest.fixture(params=[False, True], ids=["lean", "plain"])
def package(request, tmp_path):
    return Installation(tmp_path, request.param)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_refused_write_after_an_upgrade_leaves_no_old_code(package):
    assert [package.run(), package.run()] == [["0.5", "0"], ["0.5", "1"]]
    old = package.files()
    package.upgrade()
    assert [package.run(SMALL_FILES), package.run()] == [["0.0", "0"]] * 2
    assert not any(path.exists() for path in old)


def test_an_upgrade_of_a_zip_file_is_noticed(package):
    package.zipped()
    assert package.run()[0] == "0.5"
    package.upgrade()
    package.zipped()
    assert package.run()[0] == "0.0"


def test_a_truncated_file_means_compiling_again(package):
    package.run()
    for path in package.files():
        path.write_bytes(path.read_bytes()[:200])
    assert package.run() == ["0.5", "0"]
    package.run()
    assert package.run() == ["0.5", "1"]


def test_a_damaged_byte_means_compiling_again(tmp_path):
    package = Installation(tmp_path, is_plain=False)
    package.run()
    (path,) = package.files()
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 1
    path.write_bytes(content)
    assert package.run() == ["0.5", "0"]


def test_an_index_that_points_at_another_signature_is_not_believed(tmp_path):
    package = Installation(tmp_path, is_plain=True)
    package.run()
    package.run(dtype="f4")
    first, second = (path for path in package.files() if path.suffix == ".nbc")
    shutil.copy(second, first)
    assert package.run()[0] == "0.5"


def test_an_untested_release_needs_none_of_numbas_private_names(tmp_path):
    before = """
import sys, numba
numba.version_info = numba.version_info._replace(short=(9, 9))
sys.modules["kfarma.kernels.compiler.lean"] = None
"""
    package = Installation(tmp_path, is_plain=False)
    assert [package.run(before), package.run(before)] == [["0.5", "0"], ["0.5", "1"]]


def test_one_line_tells_a_terminal_of_the_first_compilation(tmp_path):
    before = "import sys; sys.stderr = sys.stdout; sys.stdout.isatty = lambda: True"
    package = Installation(tmp_path, is_plain=False)
    assert package.run(before).count("compiling") == 1
    assert package.run(before) == ["0.5", "1"]
