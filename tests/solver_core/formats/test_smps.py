import shutil

import pytest

from solver_core.errors import ProblemError, TooLargeError
from solver_core.formats import Limits, read_path
from tests.solver_core.formats.reading import SAMPLES, content, read, sample

CORE, TIME, STOCH = (sample(f"shop.{ending}") for ending in ("cor", "tim", "sto"))


def shop(stoch=STOCH, time=TIME, **more):
    return read(CORE, time=time, stoch=stoch, **more)


def test_the_expansion_of_three_stages():
    problem = shop()
    assert problem.costs.tolist() == [1, 0.5, 1.5, 1, 1, 3, 3]
    assert problem.row_lower[1:].tolist() == [2, 6, 7, 9, 7, 9]
    assert problem.matrix.toarray()[:, 0].tolist() == [1] * 7
    assert problem.matrix.diagonal().tolist() == [1, 1, 1, 2, 2, 2, 2]
    assert [block.parent for block in problem.blocks] == [None, "one#0", "one#0", "two#0", "two#0", "two#1", "two#1"]
    assert list(problem.column_names)[:3] == problem.column_names[:3] == ["stock@one#0", "buy2@two#0", "buy2@two#1"]
    assert problem.row_names[-1] == "need3@three#3"
    assert not problem.warnings


@pytest.mark.parametrize(("mode", "values"), [("REPLACE", (2, 7, 8, 2, 9, 6, 9)), ("ADD", (-1, 2, 4, 1, 4, 3, 4))])
def test_scenarios_inherit_from_their_parents(mode, values):
    text = """NAME\nSCENARIOS DISCRETE {}
 SC a 'ROOT' 0.125 one\n rhs need2 {} need3 {}\n buy3 cost {} need3 {}
 SC b a 0.125 three\n rhs need3 {}
 SC c a 0.375 two\n\trhs\tneed2\t{}
 SC d c 0.375 three\n rhs need3 {}\nENDATA"""
    assert content(shop(text.format(mode, *values))) == content(shop())


def test_explicit_periods():
    time = "TIME\nPERIODS EXPLICIT\n one\n two\n three\nROWS\n cost one\n room one\n need2 two\n need3 three\n"
    assert content(shop(time=time + "COLUMNS\n buy3 three\n stock one\n buy2 two\nENDATA")) == content(shop())


def test_random_bounds_and_new_entries():
    problem = shop("STOCH\nINDEP DISCRETE\n UP b buy2 1 two .5\n UP b buy2 2 two .5\n buy2 need3 7 .4\nENDATA")
    assert problem.upper[1:3].tolist() == [1, 2]
    assert problem.matrix.toarray()[3:, 1:3].tolist() == [[7, 0], [0, 7]]
    assert problem.costs[3:].tolist() == [0.8, 0.8]
    assert "line 5: the probabilities of 'buy2 need3' sum to 0.4" in problem.warnings[0]


@pytest.mark.parametrize(
    ("part", "old", "new", "message"),
    [
        ("time", "buy2 ", "sell ", "line 4: the core has no column 'sell'"),
        ("time", "need3", "room", "line 5: .* does not start after"),
        ("time", "need2", "need3", "line 4: the row 'need2' of period one uses the column 'buy2'"),
        ("stoch", "need2", "need9", "line 3: the core has no row 'need9'"),
        ("stoch", "buy3", "buy9", "line 8: the core has no column or right side named 'buy9'"),
        ("stoch", "BL late", "BL\u00a0late", "line 6: .* no-break or wide space"),
        ("stoch", "three", "four", "line 6: the time file has no period 'four'"),
        ("stoch", "0.25", "-0.25", "line 3: expected a probability"),
        ("stoch", "INDEP         DISCRETE", "INDEP NORMAL", "line 2: only DISCRETE"),
        ("stoch", "need2", "room", "line 4: the first period cannot be random"),
        ("stoch", "need3     9", "need2     9", "line 9: .* set the same value"),
    ],
)
def test_a_triple_that_does_not_fit(part, old, new, message):
    with pytest.raises(ProblemError, match=f"{part}, {message}"):
        shop(**{part: {"time": TIME, "stoch": STOCH}[part].replace(old, new)})


def test_the_size_is_checked_first():
    with pytest.raises(TooLargeError, match="4 scenarios expand to 7 rows, 7 columns and 13 nonzeros"):
        shop(limits=Limits(max_nonzeros=12))


def test_a_core_finds_its_siblings(tmp_path):
    assert content(read_path(SAMPLES / "shop.cor")) == content(shop())
    for name, copy in (("shop.cor", "shop.cor"), ("shop.tim", "SHOP.TIME"), ("shop.sto", "shop-4.sto")):
        shutil.copy(SAMPLES / name, tmp_path / copy)
    assert content(read_path(tmp_path / "shop.cor")) == content(shop())
    shutil.copy(SAMPLES / "shop.sto", tmp_path / "shop-8.sto")
    with pytest.raises(ProblemError, match=r"several stoch files fit \(shop-4.sto, shop-8.sto\)"):
        read_path(tmp_path / "shop.cor")
