"""Sets up .venv with the locked dependencies, then runs an invopt command, the tests or Sphinx.

python start.py demo     (or any other invopt command)
python start.py test     (further arguments go to pytest)
python start.py docs     (builds the manual as a site)
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: str) -> None:
    """Install the project, unless that was done for this very lock file."""
    lock = ROOT / "requirements.lock"
    wanted = hashlib.sha256(lock.read_bytes() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = VENV / f"installed{extras}"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {VENV}. This takes a few minutes, once.", flush=True)
    if not PYTHON.exists():
        venv.create(VENV, with_pip=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--constraint", lock.name, "--editable", f".{extras}"], cwd=ROOT):
        sys.exit("The installation failed; pip's message is above.")
    stamp.write_text(wanted)


def build_docs() -> int:
    """Read every page afresh, since Sphinx cannot see a change to the source of a generated one."""
    site = ROOT / "build" / "site"
    sphinx = [PYTHON, "-m", "sphinx", "--quiet", "--fresh-env", "--fail-on-warning"]
    if subprocess.call([*sphinx, "docs", site], cwd=ROOT):
        return 1
    print(f"Open {(site / 'index.html').as_uri()}")
    return 0


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"invopt needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        install("[test]")
        return subprocess.call([PYTHON, "-m", "pytest", "-n", "2", *arguments[1:]], cwd=ROOT)
    if arguments[:1] == ["docs"]:
        install("[docs]")
        return build_docs()
    install("[sql]")
    return subprocess.call([PYTHON, "-m", "invopt_flows", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
