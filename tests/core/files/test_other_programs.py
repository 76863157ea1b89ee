"""Files that Octave 7.3 and R 4.2 wrote, and what they and LaTeX need of ours."""

import json
import re
import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

import mmpp_core as mc
from mmpp_core.files import MODEL_FORMATS, reading_of_file
from mmpp_core.numerics.elimination import with_diagonal

FOLDER = Path(__file__).parents[2] / "data" / "models"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
REFUSALS = {"chain.tra": "list of transitions", "octave_sparse_printed.txt": r"Print full\(D0\)"}
Q = [[-2, 2, 0], [1, -2, 1], [0, 2, -2]]
SAVED_Q = "# name: Q\n# type: matrix\n# rows: 3\n# columns: 3\n -2 2 0\n 1 -2 1\n 0 2 -2\n\n\n"


def files(folder):
    return pytest.mark.parametrize(
        "path", sorted((FOLDER / folder).iterdir()), ids=lambda p: p.name
    )


@pytest.mark.parametrize("name", EXPECTED)
def test_each_sample_gives_its_model_or_names_the_cause(name):
    if name in REFUSALS:
        with pytest.raises(mc.InputError, match=REFUSALS[name]):
            mc.read_model(FOLDER / name)
        return
    process = reading_of_file((FOLDER / name).read_bytes()).process
    assert_allclose(process.d0, EXPECTED[name]["d0"], rtol=2e-5)
    assert_allclose(process.d1, EXPECTED[name]["d1"], rtol=2e-5)


@files("three_states")
def test_one_model_however_it_was_saved_or_printed(path):
    for content in {path.read_bytes(), path.read_bytes().replace(b"\n", b"\r\n")}:
        if path.suffix != ".mat" or content == path.read_bytes():
            reading = reading_of_file(content)
            assert_array_equal(reading.process.generator, Q)
            assert (reading.process.rates.tolist(), reading.notes) == ([0, 5, 10], ())


@pytest.mark.parametrize(
    "name", ["octave_workspace.txt", "octave_workspace_v7.mat", "r_named_dput.txt"]
)
def test_the_unit_is_read_too(name):
    assert mc.read_model(FOLDER / "three_states" / name).unit == "µs"


@files("nine_states")
def test_what_r_prints_in_parts_is_joined(path):
    table = np.genfromtxt(FOLDER / "nine_states/r_cbind.csv", delimiter=",")[1:, 1:]
    process = mc.read_model(path)
    assert_array_equal(np.c_[process.generator, process.rates], table)


@pytest.mark.parametrize(
    ("saved", "rates"),
    [
        ("0.10000000000000001 0.29999999999999999 0.10000000000000001", [0.1, 0.2, 0.3]),
        ("100.09999999999999 100.3 0.10000000000000001", [100.1, 100.1 + 0.1, 100.3]),
        ("10 1 -4", [10, 6, 2]),
        ("1 3.9 1", [1, 2, 3]),
        ("7 3 0", [7, 7, 7]),
    ],
)
def test_a_saved_range_has_the_numbers_that_octave_gives_it(saved, rates):
    text = f"{SAVED_Q}# name: rates\n# type: double_range\n# base, limit, increment\n{saved}\n"
    assert mc.parse_model(text).rates.tolist() == rates


@pytest.mark.parametrize(("orient", "row"), [("c", [0, 0, 1]), ("r", [0, 1, 0])])
def test_a_saved_permutation_matrix(orient, row):
    text = "# name: D0\n# type: diagonal matrix\n# rows: 3\n# columns: 3\n-1\n-1\n-1\n"
    text += f"# name: D1\n# type: permutation matrix\n# size: 3\n# orient: {orient}\n2\n3\n1\n"
    assert mc.parse_model(text).d1[0].tolist() == row


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ("double_range\n# base, limit, increment\n0 1e12 1", "limit"),
        ("matrix\n# rows: 1\n# columns: 3\n 1 2", "cut short"),
        ("matrix\n# rows: 1\n# columns: 3\n 1 NA 3", "finite"),
        ("complex matrix\n# rows: 1\n# columns: 3\n (1,1) (2,0) (3,0)", "real"),
        ("sparse matrix\n# nnz: 2\n# rows: 1\n# columns: 3\n1 1 5", "cut short"),
        ("cell\n# rows: 100000\n# columns: 100000", "cut short"),
    ],
)
def test_a_faulty_saved_variable_is_refused(rates, message):
    with pytest.raises(mc.InputError, match=message):
        mc.parse_model(f"{SAVED_Q}# name: rates\n# type: {rates}\n")


@pytest.mark.parametrize(
    "text",
    [
        "Q = [-2 2 0; 1 -2 1; 0 2 -2]; rates = 0:5:10",
        "Q = [-2 2 0; 1 -2 1; 0 2 -2]; rates = 5 * (0:2)",
        "cbind(rbind(c(-2, 2, 0), c(1, -2, 1), c(0, 2, -2)), rates = c(0, 5, 10))",
        "rbind(matrix(c(-2, 1, 0, 2, -7, 2, 0, 1, -12), 3), diag(c(0, 5, 10)))",
        "structure(c(-2, 1, 0, 2, -2, 2, 0, 1, -2, 0, 5, 10), .Dim = 3:4)",
        "Q\n-2;2;0\n1;-2;1\n0;2;-2\n\nrates\n0\n5,0\n10",
        "-2,2,0\n1,-2,1\n0,2,-2\nrates\n0\n5\n10",
        "A =\n 1.0e+01 *\n -.2 .2 0\n .1 -.2 .1\n 0 .2 -.2\nb =\n 0 5 10",
        '"","state","to.0","to.1","to.2","rate"\n"1",0,-2,2,0,0\n"2",1,1,-2,1,5\n"3",2,0,2,-2,10',
    ],
)
def test_ranges_blocks_and_bound_matrices_in_text(text):
    process = mc.parse_model(text)
    assert_allclose(np.c_[process.generator, process.rates], np.c_[Q, [0, 5, 10]])


@pytest.mark.parametrize("rates", ["1:3*2", "1:2+1", "2*1:3", "[1:3 + 1]"])
def test_a_range_that_r_and_matlab_would_group_differently_is_refused(rates):
    with pytest.raises(mc.InputError, match="Line 1"):
        mc.parse_model(f"Q = {Q}; rates = {rates}")


@pytest.mark.parametrize(
    "text",
    [
        "0 1 2\n1 0 1.5\n",
        "ctmc\n0 1 2 up\n1 2 2 up\n2 0 1 down\n",
        "from,to,rate\nidle,busy,2\nbusy,down,1\n",
        '"","from","to","rate"\n"1",1,2,0.5\n"2",2,1,3\n',
        "%%MatrixMarket matrix coordinate real general\n2 2 4\n1 1 -1\n2 1 3\n1 2 1\n2 2 -3\n",
    ],
)
def test_a_list_of_transitions_is_refused_by_name_and_its_advice_reads(text):
    with pytest.raises(mc.InputError, match=r"list of transitions .* no arrival rates") as caught:
        mc.parse_model(text)
    assert mc.parse_model(re.search(r"Q = .*\]", str(caught.value))[0]).n_states == 2


@pytest.mark.parametrize(
    "text", ["2 0 0\n1 1 5\n0 2 10", "2 NA 0\n1 1 5\nNA 2 10", "0 2 1\n1 1 5\n2 0 10"]
)
def test_a_table_of_whole_rates_is_not_taken_for_transitions(text):
    with warnings.catch_warnings(action="ignore"):
        assert_array_equal(mc.parse_model(text).generator, Q)


def test_a_one_state_script_is_the_one_that_octave_ran(tmp_path):
    process = mc.poisson(1 / 3, unit="µs")
    script = (FOLDER / "exports/one_state.m").read_text(encoding="utf-8")
    assert MODEL_FORMATS[".m"].content(process).decode() == script
    saved = mc.read_model(FOLDER / "exports/one_state_through_octave.txt")
    assert (saved.d0.tolist(), saved.unit) == ([[-1 / 3]], "µs")
    mc.write_model(process, tmp_path / "one.py")
    assert runpy.run_path(str(tmp_path / "one.py"))["process"].d0.tolist() == [[-1 / 3]]


@pytest.mark.parametrize("unit", ["µs", "秒", "a😀"])
def test_a_mat_files_unit_has_a_code_for_each_character(tmp_path, unit):
    mc.write_model(mc.poisson(2, unit=unit), tmp_path / "m.mat")
    assert loadmat(tmp_path / "m.mat")["unit"].tolist() == [unit]
    encoding = "utf-32-le" if "😀" in unit else "utf-16-le"
    assert unit.encode(encoding) in (tmp_path / "m.mat").read_bytes()


def latex_blocks(process):
    text = MODEL_FORMATS[".tex"].content(process).decode()
    blocks = re.findall(r"(?s)\\begin\{(?:array|tabular)\}.*?\n(.*?)\n\\end", text)
    return [[row.split(r" \\")[0].split(" & ") for row in block.split("\n")] for block in blocks]


@pytest.mark.parametrize(("n", "decades", "most"), [(10, 0, 5), (35, 12, 3)])
def test_a_large_latex_matrix_comes_whole_in_blocks_that_fit_a_page(n, decades, most):
    """pdfLaTeX sets `most` such columns, and 31 rows, on a page of the article class."""
    rng = np.random.default_rng(n)
    q = with_diagonal(rng.uniform(1, 2, (n, n)) * 10 ** rng.uniform(-decades, decades, (n, n)))
    found = np.zeros((n, n))
    for (symbol, *columns), *rows in latex_blocks(mc.MMPP(q, np.ones(n))):
        assert len(rows) <= 30
        if symbol == "Q":
            assert len(columns) <= most
            for state, *cells in rows:
                numbers = [float(c.replace(r" \times 10^{", "e").strip("}")) for c in cells]
                found[int(state), list(map(int, columns))] = numbers
    assert_allclose(found, q, rtol=1e-5)


def test_a_long_latex_table_is_split_between_pages():
    blocks = latex_blocks(mc.on_off(99, 1, 2, 3))
    assert [len(block) for block in blocks] == [31, 31, 31, 11]
    assert [row[0] for block in blocks for row in block[1:]] == [f"${k}$" for k in range(100)]
