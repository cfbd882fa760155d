import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from invopt.runtime.compiling import kernel
from tests.running import ROOT, command

HEAD = "from invopt.runtime.compiling import kernel\n"


def run_and_count_hits(folder, cache, script, *arguments):
    """What the script prints, and how many kernels it loaded from the cache."""
    env = {"NUMBA_CACHE_DIR": cache, "NUMBA_DEBUG_CACHE": 1}
    done = command(sys.executable, "-Bc", script, *arguments, cwd=folder, env=env)
    assert done.returncode == 0, done.stderr
    return f"{done.stdout.splitlines()[-1]} {done.stdout.count('data loaded')}"


@pytest.fixture
def result_and_hits(tmp_path):
    """Runs a toy package whose kernel calls one in another file, which returns `value`."""
    package = tmp_path / "invopt"
    (package / "runtime").mkdir(parents=True)
    (package / "__init__.py").touch()
    for module in ("cache.py", "compiling.py", "extending.py", "vectors.py"):
        shutil.copy(ROOT / "invopt" / "runtime" / module, package / "runtime")
    caller = "from invopt.callee import inner\n@kernel\ndef outer(): return inner()"
    (package / "caller.py").write_text(HEAD + caller)
    script = "from invopt.caller import outer; print(outer())"

    def run(value, cache):
        (package / "callee.py").write_text(f"{HEAD}@kernel\ndef inner(): return {value}")
        return run_and_count_hits(tmp_path, cache, script)

    return run


def test_a_changed_callee_is_compiled_again_and_a_cache_is_optional(result_and_hits, tmp_path):
    assert result_and_hits(1, tmp_path / "cache") == "1 0"
    assert result_and_hits(1, tmp_path / "cache") == "1 1"
    assert result_and_hits(2, tmp_path / "cache") == "2 0"
    assert result_and_hits(2, tmp_path / "invopt" / "__init__.py" / "not a folder") == "2 0"


@pytest.mark.slow
def test_a_damaged_cache_file_is_compiled_again_and_replaced(result_and_hits, tmp_path):
    def cut(content):
        return content[: len(content) // 2]

    def zeroed(content):  # as a power cut can leave it: whole in length, and still a pickle
        return content[:600] + bytes(600) + content[1200:]

    cache = tmp_path / "cache"
    assert result_and_hits(1, cache) == "1 0"
    for pattern, damage in (("*.nbi", cut), ("*.nbc", cut), ("*.nbc", zeroed)):
        for file in cache.rglob(pattern):
            file.write_bytes(damage(file.read_bytes()))
        assert result_and_hits(1, cache) == "1 0"
    assert result_and_hits(1, cache) == "1 1"


def test_of_two_processes_that_need_a_kernel_at_once_only_one_compiles_it(
    result_and_hits, tmp_path
):
    result_and_hits(1, tmp_path / "another cache")
    script = (
        "import pathlib, sys, time, numba; from invopt.caller import outer\n"
        "pathlib.Path(sys.argv[1] + '.ready').touch()\n"
        "while len(list(pathlib.Path().glob('*.ready'))) < 2: time.sleep(0.001)\n"
        "print(outer())"
    )

    def run(name):
        return run_and_count_hits(tmp_path, tmp_path / "cache", script, name)

    with ThreadPoolExecutor(2) as threads:
        assert sorted(threads.map(run, "ab")) == ["1 0", "1 1"]


@kernel
def last_plus(values, extra=0):
    return values[-1] + extra


def test_each_type_of_argument_gets_its_own_code():
    values = np.arange(6)
    assert last_plus(values) == 5
    assert last_plus(values, extra=0.5) == 5.5
    assert last_plus(values[::2]) == 4
    assert last_plus(values / 2) == 2.5
