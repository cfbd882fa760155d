"""This checkout against an earlier commit, in turn on the same data, as machines are noisy.

    python -m benchmarks.side_by_side COMMIT FOLDER [--only CASE ...]

FOLDER keeps the synthetic chains for the next time.
"""

import argparse
import shutil
import subprocess
import tempfile
from pathlib import Path

from benchmarks.measuring import AS_OF, by_stage, measure
from invopt.storage.location import Location
from invopt.synthetic.chain import generate

ROOT = Path(__file__).parents[1]
CASES = ("first-demo", "first-run", "tiny", "division", "full", "required")


def release_at(commit: str | None, folder: Path) -> dict[str, str]:
    """The environment that runs a commit, or this checkout, with a kernel cache of its own."""
    folder.mkdir()
    if commit:
        archive = subprocess.run(
            ["git", "archive", commit], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)
    else:
        for package in ("invopt", "flows"):
            shutil.copytree(ROOT / package, folder / package)
    (folder / "flows").rename(folder / "invopt_flows")
    return {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(folder / "cache")}


def make_chains(folder: Path) -> None:
    """`required` is the full chain without its store_items table."""
    for name, stores, items in (("tiny", 2, 50), ("full", 1950, 2000)):
        if not (folder / name).exists():
            generate(Location.of(folder / name), stores=stores, items=items, as_of=AS_OF)
    if not (required := folder / "required").exists():
        required.mkdir()
        for table in ("stores.csv", "items.csv"):
            shutil.copy(folder / "full" / table, required)
        shutil.copytree(folder / "full" / "transactions", required / "transactions")


def arguments_of(case: str, chains: Path, out: Path) -> list[object]:
    if case == "first-demo":
        return ["demo", "--out", out]
    data = {"first-run": "tiny", "division": "full"}.get(case, case)
    only = ["--division", "001"] if case == "division" else []
    return ["run", "--data", chains / data, "--out", out, "--as-of", AS_OF, *only]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    options = parser.parse_args()
    make_chains(options.folder)
    with tempfile.TemporaryDirectory() as temporary:
        out = Path(temporary) / "out"
        releases = {
            options.commit: release_at(options.commit, Path(temporary) / "then"),
            "this": release_at(None, Path(temporary) / "now"),
        }
        for case in options.only:
            seconds = []
            for name, env in releases.items():
                if case.startswith("first"):
                    shutil.rmtree(env["NUMBA_CACHE_DIR"], ignore_errors=True)
                else:  # so that no kernel is left to compile
                    measure(*arguments_of("tiny", options.folder, out), env=env)
                    shutil.rmtree(out)
                run = measure(*arguments_of(case, options.folder, out), env=env, every=1)
                seconds.append(run.seconds)
                together, worker = run.peaks()
                print(f"{case}, {name}: {run.seconds:.1f} s, {together:.2f} GiB, {worker:.2f} each")
                if case not in CASES[:3]:
                    print(by_stage(run, out))
                shutil.rmtree(out)
            print(f"{case}: {seconds[1] / seconds[0]:.2f} of the time", flush=True)


if __name__ == "__main__":
    main()
