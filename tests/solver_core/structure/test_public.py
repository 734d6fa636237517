import gzip

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

from solver_core.structure import describe, describe_tree, dissect, plan
from tests.public import LP, needs_shared
from tests.solver_core.structure.models import assert_admissible, problem_of

pytestmark = needs_shared


def shuffled(name, folder):
    """The pattern and the columns' bounds, which are all that detection reads."""
    (folder / "model.mps").write_bytes(gzip.decompress((LP / f"{name}.mps.gz").read_bytes()))
    reader, rng = highspy.Highs(), np.random.default_rng(0)
    reader.setOptionValue("output_flag", False)
    reader.readModel(str(folder / "model.mps"))
    model = reader.getLp()
    rows, columns = rng.permutation(model.num_row_), rng.permutation(model.num_col_)
    entries = model.a_matrix_.value_, model.a_matrix_.index_, model.a_matrix_.start_
    matrix = sp.csc_array(entries, shape=(len(rows), len(columns)))[rows][:, columns]
    return problem_of(matrix, lower=np.array(model.col_lower_)[columns], upper=np.array(model.col_upper_)[columns])


@pytest.mark.parametrize(
    ("name", "source", "orientation", "chain_rows"),
    [
        ("structured/kennington/ken-11", "detected", "primal", 180),
        ("structured/kennington/osa-07", "detected", "primal", 110),
        ("structured/kennington/pds-02", "none", "primal", 2953),
        ("netlib/fit2p", "detected", "dual", 40),
        ("netlib/stocfor3", "detected", "dual", 300),
    ],
)
def test_public_problems_get_their_trees_without_presolve(name, source, orientation, chain_rows, tmp_path):
    found = describe(plan(shuffled(name, tmp_path).as_lp()))
    assert (found.source, found.orientation) == (source, orientation)
    assert found.chain_rows <= chain_rows


def test_stocfor2_is_dissected_into_a_deep_tree(tmp_path):
    matrix = shuffled("netlib/stocfor2", tmp_path).matrix
    tree = dissect(matrix, 32)
    assert_admissible(tree, matrix)
    assert describe_tree(tree, "detected").depth >= 5
