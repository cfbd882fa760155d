import shutil
import sys

from tests.running import ROOT, command

HEAD = "from invopt.runtime.compiling import kernel\n"


def test_a_changed_callee_is_compiled_again_and_a_cache_is_optional(tmp_path):
    package = tmp_path / "invopt"
    (package / "runtime").mkdir(parents=True)
    (package / "__init__.py").touch()
    for module in ("cache.py", "compiling.py"):
        shutil.copy(ROOT / "invopt" / "runtime" / module, package / "runtime")
    caller = "from invopt.callee import inner\n@kernel\ndef outer(): return inner()"
    (package / "caller.py").write_text(HEAD + caller)
    script = "from invopt.caller import outer; print(outer(), len(outer.stats.cache_hits))"

    def result_and_hits(value, cache):
        (package / "callee.py").write_text(f"{HEAD}@kernel\ndef inner(): return {value}")
        done = command(sys.executable, "-Bc", script, cwd=tmp_path, env={"NUMBA_CACHE_DIR": cache})
        return done.stdout.strip() or done.stderr

    assert result_and_hits(1, tmp_path / "cache") == "1 0"
    assert result_and_hits(1, tmp_path / "cache") == "1 1"
    assert result_and_hits(2, tmp_path / "cache") == "2 0"
    assert result_and_hits(2, package / "__init__.py" / "not a folder") == "2 0"
