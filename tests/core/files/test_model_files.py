import gzip
import io
import runpy
import struct
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat, savemat
from scipy.sparse import csc_array

import mmpp_core as mc
from mmpp_core import limits
from mmpp_core.files.models.reader import reading_of_file, reading_of_text
from mmpp_core.files.models.writer import MODEL_FORMATS

Q = np.array([[-3, 1, 2], [0.5, -0.5, 0], [4, 0.25, -4.25]])
RATES = np.array([0, 1, 7.5])
D1 = np.diag(RATES)
D0 = Q - D1
READABLE = [ending for ending in MODEL_FORMATS if ending != ".tex"]


def models(unit):
    rng = np.random.default_rng(0)
    a, b = 10 ** rng.uniform(-9, 9, (2, 4, 4))
    np.fill_diagonal(a, 0)
    q = a - np.diag(a.sum(axis=1))
    return [
        mc.poisson(1 / 3, unit=unit),
        mc.BirthDeathMMPP(b[0, :3], b[1, :3], b[2], unit=unit),
        mc.MMPP(q, b[0], unit=unit),
        mc.MAP(q - np.diag(b.sum(axis=1)), b, unit=unit),
    ]


def assert_same(read, process):
    assert (type(read), read.unit) == (type(process), process.unit)
    assert np.array_equal(read.d0, process.d0)
    assert np.array_equal(read.d1, process.d1)


def mat(**variables):
    file = io.BytesIO()
    savemat(file, variables, do_compression=True)
    return file.getvalue()


def npz(*arrays, **named):
    file = io.BytesIO()
    np.savez_compressed(file, *arrays, **named)
    return file.getvalue()


def xlsx(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(file)
    return file.getvalue()


def cell(*arrays):
    cells = np.empty(len(arrays), dtype=object)
    cells[:] = arrays
    return cells


@pytest.mark.parametrize("ending", READABLE)
@pytest.mark.parametrize("unit", ["", "µs", "=1+1; 'a', \"b\" 5% \\"])
def test_our_files_round_trip_exactly(tmp_path, ending, unit):
    for process in models(unit):
        mc.write_model(process, tmp_path / f"model{ending}")
        assert_same(mc.read_model(tmp_path / f"model{ending}"), process)


@pytest.mark.parametrize("ending", [".csv", ".mat", ".npz", ".m"])
def test_a_birth_death_chain_past_the_general_limit_round_trips(ending):
    process = mc.on_off(1600, 352, 650, 1 / 16)
    read = reading_of_file(MODEL_FORMATS[ending].content(process)).process
    for name in ("birth", "death", "rates"):
        assert np.array_equal(getattr(read, name), getattr(process, name))


def test_other_programs_read_our_files(tmp_path):
    process = mc.MMPP(Q, RATES, unit='=a"\n\\input{x}%')
    for ending in MODEL_FORMATS:
        mc.write_model(process, tmp_path / f"m{ending}")
    assert_same(runpy.run_path(str(tmp_path / "m.py"))["process"], process)
    assert np.array_equal(loadmat(tmp_path / "m.mat")["MAP"][0, 0], D0)
    with np.load(tmp_path / "m.npz") as arrays:
        assert np.array_equal(arrays["D1"], D1)
    row = openpyxl.load_workbook(tmp_path / "m.xlsx").active[2]
    assert [each.data_type for each in row] == ["n"] * 5 + ["s"]
    assert ",%3Da" in (tmp_path / "m.csv").read_text()
    latex = (tmp_path / "m.tex").read_text()
    assert r"4 & 0.25 & -4.25 \\" in latex
    assert r"\textbackslash{}input\{x\}\%" in latex


@pytest.mark.parametrize(
    "text",
    [
        "Q = [-3 1 2; .5 -1/2 0; 4 2.5e-1 -4.25]; % rates\nlambda = [0 1 7.5]';",
        "D0 = [-3, 1, 2\n 0.5, -1.5, 0\n 4 0.25 ...\n -(4.25 + 7.5)];\nD1 = diag([0 1 7.5]);",
        "MAP = {[−3 1 2; .5 -1.5 0; 4 .25 -11.75], [0 0 0; 0 1 0; 0 0 7.5]}",
        "M{1} = [-3 1 2; .5 -1.5 0; 4 .25 -11.75]\nM{2} = 0.5 * diag([0 2 15])",
        f"import numpy as np\nD0 = np.array({D0.tolist()}, dtype=float)\nD1 = np.diag([0, 1, 7.5])",
        f"{Q!r}\n{RATES!r}",
        f"{D0}\n{D1}",
        f"D0 = ml.matrix({D0.tolist()})\r\nD1 = ml.matrix({D1.tolist()})",
        "Q <- matrix(c(-3, .5, 4, 1, -.5, .25, 2, 0, -4.25), 3)\nrates <- c(0, 1, 7.5)",
        "Q <- matrix(c(-3,1,2, .5,-.5,0,\n 4,.25,-4.25), ncol=3, byrow=TRUE); r <- c(0,1,7.5)",
        "map(D0=rbind(c(-3,1,2), c(.5,-1.5,0), c(4,.25,-11.75)), D1=diag(c(0,1,7.5)))",
        "> Q\n  [,1] [,2] [,3]\n[1,] -3 1 2\n[2,] .5 -.5 0\n[3,] 4 .25 -4.25\n> rates\n[1] 0 1 7.5",
        "Q =\n\n 1.0e+01 *\n\n -.3 .1 .2\n .05 -.05 0\n .4 .025 -.425\n\nrates =\n\n 0 1 7.5",
        "-3;1;2;0\n0,5;-0,5;0;1\n4;0,25;-4,25;7,5",
        "My model\n\n,rate,a,b,c\na,0,-3,1,2\nb,1,.5,-.5,0\n\nc,7.5,4,.25,-4.25\nSource: me",
        ",0,1,2,3\n0,-3,1,2,0\n1,.5,-.5,0,1\n2,4,.25,-4.25,7.5",
        "rate,to 2,to 1,to 0,note\n0,2,1,-3,idle\n1,0,-.5,.5,\n7.5,-4.25,.25,4,busy",
        "-3 1 2\n.5 -.5 0\n4 .25 -4.25\n0 1 7.5",
        f'{{"D0": {D0.tolist()}, "D1": {D1.tolist()}}}',
    ],
)
def test_every_spelling_gives_the_same_model(text):
    process = mc.parse_model(text)
    assert process.generator == pytest.approx(Q, rel=1e-15)
    assert np.array_equal(process.rates, RATES)


@pytest.mark.parametrize(
    "content",
    [
        lambda: mat(D0=D0, D1=D1, trace=np.ones(6000)),
        lambda: mat(fitted=cell(D0, D1), seed=1),
        lambda: mat(model={"D0": csc_array(D0), "D1": csc_array(D1)}),
        lambda: mat(Q=Q, Lambda=D1),
        lambda: npz(D0, D1),
        lambda: npz(MAP=[D0, D1]),
        lambda: xlsx(D0=D0, D1=D1),
        lambda: xlsx(Sheet1=[["Title"], [], *([None, *row] for row in np.c_[Q, RATES])]),
        lambda: gzip.compress(f"{Q}\n{RATES}".encode("utf-16")),
    ],
)
def test_files_as_others_hold_them(content):
    assert_same(reading_of_file(content()).process, mc.MMPP(Q, RATES))


@pytest.mark.parametrize(
    ("written", "rates"),
    [
        ("[5 - 1 +2]", [4, 2]),
        ("[8-2-1, 8/2/2]", [5, 2]),
        ("[2^-1 2**3^2]", [0.5, 512]),
        ("-2^2 * [-1 -2]' + 1", [5, 9]),
    ],
)
def test_arithmetic_groups_as_usual(written, rates):
    assert mc.parse_model(f"Q = [-1 1; 3 -3]; rates = {written}").rates.tolist() == rates


@pytest.mark.parametrize("scale", ["e-9", "", "e9"])
def test_a_rounded_diagonal_is_mended_and_said_so(scale):
    text = "Q = [-0.67# 0.33# 0.33#; 1# -1# 0; 1# 0 -1#]; rates = [1 2 3]".replace("#", scale)
    with pytest.warns(mc.ModelWarning, match="mended in row 0"):
        process = mc.parse_model(text)
    assert process.generator[0, 0] == pytest.approx(-float(f"0.66{scale}"), rel=1e-12)
    with pytest.raises(mc.InputError, match="Row 0 of the generator sums to"):
        mc.parse_model(text.replace("0.67", "0.678"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Q = [-1 1; -2 2]; rates = [1 2]", "Row 1 of the generator has -2 in column 0"),
        ("Q = [-1 1; 2 -2]; rates = [1 -2]", r"rates\[1\] is -2"),
        ("Q = [-1 1; 2 -3]; rates = [1 2]", "Row 1 of the generator sums to -1"),
        ("Q = [-1 1; 0 0]; rates = [1 2]", "State 0 cannot be reached from state 1"),
        ("Q = [-1 1; 2 -2 0]; rates = [1 2]", "Line 1: row 1 has 3 numbers"),
        ("Q = [-1 1 0; 2 -2 0]; rates = [1 2]", "2 × 3, but it must be square"),
        ("Q = [-1 1; 2 -2]; rates = [1 2 3]", "2 states, but there are 3"),
        ("Q = [-1 1; 2 -2]", "no arrival rates"),
        ("Q = [-1 1; 2 -2]; rates = [1 1/0]", "finite"),
        ("Q = [-1 1; 2 -2]; rates = [1 2]\nQ(1, 2) = 5", "Line 2"),
        ("Q = [-1 1; 2 -2", "ends too soon"),
        ("Q = [print('x')]", "'x' is not a number"),
        ("-1,1,5\n2,x,6\n", "Row 2: 'x' is not a number"),
        ("1 =\n-1 1\n3 -3\n", "no arrival rates"),
        ("a = [1, 1]\nb = {a, a}\n" + "b = {b, b}\n" * 60, "the limit"),
        ("Q = " + "[" * 5000, "nested too deeply"),
        (" \n", "nothing to read"),
    ],
    ids=lambda value: value[:30],
)
def test_real_faults_are_refused(text, message):
    with pytest.raises(mc.InputError, match=message):
        mc.parse_model(text)


def test_what_is_past_a_limit_or_pickled_is_refused(monkeypatch, tmp_path):
    for content, message in [
        (npz(D0=cell(D0, D1)), "never loaded"),
        (mat(D0=csc_array((10**6, 10**6)), D1=1), "limit"),
        (mat(a=cell(D0, D1), b=cell(D0, D1)), "several models"),
        (b"0," * 5_000_000, "1,500 states"),
    ]:
        with pytest.raises(mc.InputError, match=message):
            reading_of_file(content)
    with pytest.raises(mc.InputError, match="no such file"):
        mc.read_model(tmp_path / "none.csv")
    with pytest.raises(mc.InputError, match="must end in one of"):
        mc.write_model(mc.poisson(1), tmp_path / "model.doc")
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10**6)
    zeros, file = np.zeros(200_000), io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("[Content_Types].xml", zeros.tobytes())
    for content in (gzip.compress(zeros.tobytes()), npz(zeros), mat(D0=zeros), file.getvalue()):
        with pytest.raises(mc.InputError, match="1 MB once unpacked"):
            reading_of_file(content)


def test_a_matlab_file_that_claims_more_cells_than_it_has_is_refused():
    file = io.BytesIO()
    savemat(file, {"MAP": cell(D0, D1)})
    damaged = file.getvalue().replace(struct.pack("<II", 1, 2), struct.pack("<II", 10**5, 10**5), 1)
    with pytest.raises(mc.InputError, match="damaged"):
        reading_of_file(damaged)


def test_a_sparse_matrix_with_an_index_past_its_end_is_refused():
    damaged = csc_array(D1)
    damaged.indices[-1] = 10**8
    for content in (mat(D0=D0, D1=damaged), mat(Q=Q, rates=damaged)):
        with pytest.raises(mc.InputError, match="damaged"):
            reading_of_file(content)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.sampled_from([".csv", ".py", ".m", ".json"]), st.integers(0, 3), st.data())
def test_damaged_text_gives_a_model_or_our_own_error(ending, kind, data):
    text = MODEL_FORMATS[ending].content(models("s")[kind]).decode()
    start = data.draw(st.integers(0, len(text)))
    end = start + data.draw(st.integers(0, 40))
    try:
        reading = reading_of_text(
            text[:start] + data.draw(st.text("[]{}(),;'\"=*-e1 \n", max_size=3)) + text[end:]
        )
    except mc.InputError:
        return
    assert reading.process.mean_rate > 0
