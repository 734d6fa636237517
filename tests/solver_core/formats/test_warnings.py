"""Files that are read, but perhaps not as their authors meant."""

import json
import shutil

import pytest

from solver_core.formats import Source, read_path, read_problem
from tests.solver_core.formats.reading import SAMPLES, read, sample


def test_a_repeated_key_is_named_with_its_line():
    text = """{"costs": [1], "matrix": [[1]], "name": "{\\"rhs\\": ", "rhs": 1,
        "blocks": [{"rows": [0], "name": "a"}], "options": {"threads": 1,
        "\\u0074hreads": 2}, "rhs": 3}"""
    problem = read(text)
    assert (problem.row_upper[0], problem.options.threads) == (3, 2)
    assert [warning.split(" is ")[0] for warning in problem.warnings] == [
        "model, line 3: the key 'threads'",
        "model, line 3: the key 'rhs'",
    ]
    assert not read(json.dumps(json.loads(text))).warnings


def test_declared_structure_without_blocks():
    options = {"structure": "declared"}
    (warning,) = read(sample("firm.lp"), options=options).warnings
    assert "declares no blocks" in warning
    assert not read(sample("firm.lp"), blocks=sample("firm.dec"), options=options).warnings


@pytest.mark.parametrize(("name", "pasted"), [("shop.cor", ""), ("SHOP.CORE.gz", ""), ("body", sample("shop.tim"))])
def test_an_smps_core_alone(name, pasted):
    (warning,) = read_problem(Source(name, (sample("shop.cor") + pasted).encode())).warnings
    assert "without its time and stoch files" in warning


def test_an_smps_core_named_like_any_mps_file(tmp_path):
    shutil.copy(SAMPLES / "shop.cor", tmp_path / "shop.mps")
    assert not read_path(tmp_path / "shop.mps").warnings
    for name in ("shop.tim", "shop.sto"):
        shutil.copy(SAMPLES / name, tmp_path)
    assert "without its time and stoch files" in read_path(tmp_path / "shop.mps").warnings[0]
    assert not read_path(tmp_path / "shop.mps", time=tmp_path / "shop.tim").warnings
