import os

import nbclient
import nbformat
import pytest

from tests.running import BIN, ROOT

FILES_MADE = {
    "1-weekly-run": "pair.html",
    "2-one-drug-and-backtest": "backtest/backtest.html",
    "3-unpacking-and-warehouse": "warehouse/warehouse_curve.parquet",
    "4-fresh-department": "fresh.html",
}


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda f: f.stem)
def test_a_notebook_is_kept_without_outputs_and_runs(file, tmp_path, monkeypatch, prefect_server):
    notebook = nbformat.read(file, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    monkeypatch.setenv("PATH", str(BIN), prepend=os.pathsep)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    # Otherwise a command that fails would not stop the notebook.
    strict = ["--InteractiveShell.system_raise_on_error=True"]
    nbclient.execute(notebook, cwd=tmp_path, timeout=900, extra_arguments=strict)
    nbformat.write(notebook, tmp_path / file.name)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any("Traceback" in output.get("text", "") for output in outputs)
    assert (tmp_path / "work" / FILES_MADE[file.stem]).exists()
