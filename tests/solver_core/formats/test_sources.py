"""Encodings, compression, limits and damage, for every reader alike."""

import bz2
import gzip
import json
import lzma
import random
import re
import tracemalloc

import pytest

from solver_core.errors import ProblemError, TooLargeError
from solver_core.formats import Limits
from tests.solver_core.formats.reading import content, read, sample

MODELS = ["firm.json", "firm.mps", "firm.lp"]
SMPS = {"model": "shop.cor", "time": "shop.tim", "stoch": "shop.sto"}
PARTS = [
    *(({"model": name}, "model") for name in MODELS),
    ({"model": "firm.lp", "blocks": "firm.dec"}, "blocks"),
    *((SMPS, part) for part in SMPS),
]
FORMS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16"), preset=0),
    "twice": lambda text: gzip.compress(gzip.compress(text.encode())),
    **{name: lambda text, name=name: text.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "latin-1")},
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: re.sub(" +", "\t", text),
    "no last newline": str.rstrip,
    "two editors": lambda text: text.encode().replace("é".encode(), b"\xe9", 1),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("names", "part"), PARTS)
def test_saved_again(names, part, form):
    files = {key: sample(name) for key, name in names.items()}
    assert content(read(**files | {part: FORMS[form](files[part])})) == content(read(**files))


@pytest.mark.parametrize(("names", "part"), PARTS[1:])
def test_pasted_from_a_page(names, part):
    files = {key: sample(name) for key, name in names.items()}
    for old, new, count in (("  ", "\u00a0\u00a0", -1), ("\n ", "\n\u3000", -1), ("é", "e\u0301", 1)):
        assert content(read(**files | {part: files[part].replace(old, new, count)})) == content(read(**files))


def test_a_no_break_space_inside_a_word_never_hides_an_entry():
    text = sample("firm.mps")
    assert read(text.replace("café", "New\u00a0York")).column_names[2] == "New\u00a0York"
    with pytest.raises(ProblemError, match=r"line 11: .* no-break"):
        read(text.replace("a         north     1", "a\u00a0north\u00a01"))
    assert (
        "line 11: the line has only the name 'a,north,1'"
        in read(text.replace("a         north     1", "a,north,1")).warnings[0]
    )


def test_a_block_file_finds_a_name_in_either_spelling():
    for model, blocks in (("no\u0308rth", "nörth"), ("nörth", "no\u0308rth")):
        problem = read(sample("firm.json").replace("north", model), blocks=sample("firm.dec").replace("north", blocks))
        assert (problem.row_names[1], problem.blocks[1].rows.tolist()) == (model, [1])


@pytest.mark.parametrize(("name", "line"), list(zip(MODELS, (12, 13, 3), strict=True)))
def test_a_guessed_code_page_gets_a_warning(name, line):
    assert not read(sample(name)).warnings
    (warning,) = read(sample(name).encode("gbk")).warnings
    assert warning.startswith(f"model, line {line}: bytes that are not UTF-8")


def mutated(text, generator):
    pieces = re.findall(rb"\s+|[\w.]+|.", text.encode())
    odd = b"nan inf -inf 1e999 -1 0 $ * \\ [ ] { : null true 'MARKER' RHS ENDATA SC BL UP st \xff \0".split()
    for _ in range(generator.randint(1, 3)):
        start = generator.randrange(len(pieces) + 1)
        end = start + generator.choice([0, 1, 1, 1, 1, 2, 8, 30])
        pieces[start:end] = generator.choices(generator.choice([pieces, odd]) or odd, k=generator.randint(0, 2))
    return b"".join(pieces)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("names", "part"), PARTS)
def test_damage_ends_in_a_problem_or_a_located_error(names, part):
    files, generator, refused = {key: sample(name) for key, name in names.items()}, random.Random(7), 0
    for _ in range(200):
        try:
            json.dumps(content(read(**files | {part: mutated(files[part], generator)})), allow_nan=False)
        except ProblemError as error:
            refused += 1
            assert re.search(
                r"(line|byte) \d+|^[\w.\[\]]+: " if "json" in names["model"] else r"(line|byte) \d+", str(error)
            )
    assert 0 < refused < 200


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lambda data: lzma.compress(data, preset=0)])
def test_compressed_data_that_is_cut_or_too_large(compress):
    with pytest.raises(ProblemError, match="damaged or cut short"):
        read(compress(sample("firm.mps").encode())[:-9])
    with pytest.raises(TooLargeError, match="past the limit of 1,000"):
        read(compress(b" " * 1001), limits=Limits(max_bytes=1000))


def test_a_bomb_is_never_held_in_memory():
    bomb = gzip.compress(b" " * 2**20) * 1000
    tracemalloc.start()
    with pytest.raises(TooLargeError):
        read(bomb, limits=Limits(max_bytes=300 * 2**20))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * 2**20


@pytest.mark.parametrize("name", MODELS)
def test_the_limit_on_nonzeros(name):
    assert read(sample(name), limits=Limits(max_nonzeros=6)).matrix.nnz == 6
    with pytest.raises(TooLargeError, match="6 nonzeros are past the limit of 5"):
        read(sample(name), limits=Limits(max_nonzeros=5))


@pytest.mark.parametrize("rows", [40_000_000, 10**9, 10**30])
def test_a_huge_shape_with_few_entries(rows):
    matrix = {"format": "coo", "shape": [rows, 1], "row": [0], "col": [0], "data": [1]}
    with pytest.raises(TooLargeError, match=r"matrix\.shape"):
        read(json.dumps({"costs": [1], "matrix": matrix, "rhs": 0}))


def test_json_depth_ignores_strings():
    assert read(json.dumps({"costs": [], "matrix": [], "name": '\\"' + "[" * 99})).name.endswith("[")
    with pytest.raises(TooLargeError, match="line 2: the JSON is nested deeper"):
        read('{"costs":\n' + "[" * 100_000)


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"", "empty"), (b"PK\3\4", "zip"), (b"a,b\n", "cannot start with 'a,b'"), (b'{"costs":\n[1,]}', "line 2")],
)
def test_what_is_no_model(data, message):
    with pytest.raises(ProblemError, match=message):
        read(data)
