"""The cache never runs old or damaged code, with either pipeline. Each case has new processes."""

import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import kfarma as kf
from tests.cases import needs_jit

pytestmark = [pytest.mark.slow, needs_jit]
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

    def environment(self, **changes):
        settings = {
            "PYTHONPATH": self.path,
            "PYTHONDONTWRITEBYTECODE": "1",
            "NUMBA_CACHE_DIR": self.folder / "cache",
            "XDG_CACHE_HOME": self.folder / "cache",
            "KFARMA_PLAIN_NUMBA": int(self.is_plain),
        }
        return os.environ | {name: str(value) for name, value in (settings | changes).items()}

    def run(self, before="", dtype="f8", **changes):
        command = [sys.executable, "-c", before + CALL.format(dtype=dtype)]
        output = subprocess.check_output(command, env=self.environment(**changes), cwd=self.folder)
        return output.decode().split()

    def compiling(self, **changes):
        return subprocess.Popen(
            [sys.executable, "-m", "kfarma", "compile"],
            env=self.environment(**changes),
            cwd=self.folder,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )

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
    assert [package.run(), package.run()] == [["0.5", "0"], ["0.5", "1"]]


def test_a_damaged_byte_means_compiling_again(package):
    package.run()
    (path,) = (path for path in package.files() if path.suffix == ".nbc")
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 1
    path.write_bytes(content)
    assert package.run() == ["0.5", "0"]


def test_an_index_that_points_at_another_signature_is_not_believed(tmp_path):
    package = Installation(tmp_path, is_plain=True)
    package.run()
    package.run(dtype="f4")
    first, second = (path for path in package.files() if path.suffix == ".nbc")
    for suffix in ("", ".sha256"):
        shutil.copy(f"{second}{suffix}", f"{first}{suffix}")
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


def test_the_line_promises_no_cache_where_there_is_none(tmp_path):
    before = "import sys; sys.stderr = sys.stdout; sys.stdout.isatty = lambda: True"
    package = Installation(tmp_path, is_plain=False)
    package.zipped()
    package.path = Path(package.path).rename(tmp_path / "package.whl")
    assert "no folder to cache them" in " ".join(package.run(before))


def test_the_command_refuses_a_folder_that_it_cannot_use(tmp_path):
    (tmp_path / "file").touch()
    command = Installation(tmp_path, is_plain=False).compiling(NUMBA_CACHE_DIR=tmp_path / "file")
    assert "not a writable folder" in command.communicate()[1]
    assert command.returncode == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_ctrl_c_stops_the_command(tmp_path):
    package = Installation(tmp_path, is_plain=False)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    command = package.compiling()
    signal.signal(signal.SIGINT, before)
    while not package.files() and command.poll() is None:
        time.sleep(0.1)
    os.killpg(command.pid, signal.SIGINT)
    _, errors = command.communicate()  # this also waits for the workers, which share the pipes
    assert command.returncode == 130
    assert errors.startswith("Interrupted")


# The administrator may write anywhere, so a read-only folder is played by a refusal in the process.
READ_ONLY = """
import os, tempfile
def is_in_image(path):
    return str(path).startswith({image!r})
def refusing(function, position):
    def call(*arguments, **options):
        if is_in_image(options.get("dir") or arguments[position]):
            raise PermissionError("read-only")
        return function(*arguments, **options)
    return call
access = os.access
os.access = lambda path, mode: access(path, mode) and not (mode & os.W_OK and is_in_image(path))
tempfile.TemporaryFile = refusing(tempfile.TemporaryFile, 0)
"""


@pytest.mark.parametrize(
    ("is_plain", "named", "has_home"),
    [(False, "", True), (False, "", False), (False, "site/cache", False), (True, "", True)],
)
def test_a_filled_cache_that_is_read_only_is_used(tmp_path, is_plain, named, has_home):
    package = Installation(tmp_path, is_plain)
    home = tmp_path / "home" if has_home else package.path / "home"
    folders = {"NUMBA_CACHE_DIR": named and tmp_path / named, "XDG_CACHE_HOME": home}
    assert package.run(**folders) == ["0.5", "0"]
    assert package.run(READ_ONLY.format(image=str(package.path)), **folders) == ["0.5", "1"]


def test_a_process_waits_for_the_kernel_that_another_is_compiling(tmp_path):
    """The first stops as it begins to compile, until the second asks for the same lock."""
    compiling, asked = tmp_path / "compiling", tmp_path / "asked"
    first = f"""
import os, time
from numba.core import event
class Pause(event.Listener):
    def on_start(self, _):
        open({str(compiling)!r}, "w").close()
        while not os.path.exists({str(asked)!r}):
            time.sleep(0.02)
    def on_end(self, _):
        pass
event.register("numba:compile", Pause())
"""
    second = f"""
import atexit, logging
class Tell(logging.Handler):
    def emit(self, _):
        open({str(asked)!r}, "w").close()
atexit.register(Tell().emit, None)
logging.getLogger("filelock").setLevel(logging.DEBUG)
logging.getLogger("filelock").addHandler(Tell())
"""
    package = Installation(tmp_path, is_plain=False)
    with ThreadPoolExecutor(1) as thread:
        compiler = thread.submit(package.run, first)
        while not compiling.exists() and not compiler.done():
            time.sleep(0.02)
        assert [package.run(second), compiler.result()] == [["0.5", "1"], ["0.5", "0"]]
