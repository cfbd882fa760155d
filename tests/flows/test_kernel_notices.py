import time

from invopt.runtime.cache import busy_with
from invopt_flows.terminal import errors, waiting


def test_a_kernel_that_is_being_compiled_is_named_once(monkeypatch):
    told = []
    monkeypatch.setattr(errors, "print", lambda *lines, **_: told.extend(map(str, lines)))
    monkeypatch.setattr("invopt_flows.terminal._LOOK_SECONDS", 0.01)
    line = "Compiling invopt.toy; it is kept for later runs"
    with waiting("Working"), busy_with("invopt.toy"):
        for _ in range(3000):
            if line in told:
                break
            time.sleep(0.01)
        time.sleep(0.05)
    assert told.count(line) == 1
