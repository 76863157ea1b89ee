import numpy as np
import pytest

import mmpp_core as mc
from mmpp_core.files.models.reader import TraceGivenError
from mmpp_core.numerics.elimination import with_diagonal

SIZES = [9, 10, 12, 16, 18, 30]


def model(n):
    """In numbers that print exactly, to four decimals."""
    rng = np.random.default_rng(n)
    return with_diagonal(rng.integers(1, 999, (n, n)) / 16), rng.integers(1, 9999, n) / 16


def printed(row):
    return "".join(f" {value:11.4f}" for value in row)


def matlab(name, matrix, *, gap="\n\n", scale=1):
    parts = [f">> {name}", f"{name} =", *[f"   {scale:.1e} *"] * (scale != 1)]
    for k in range(0, matrix.shape[1], 8):
        block = matrix[:, k : k + 8] / scale
        last = k + block.shape[1]
        parts.append(f"  Columns {k + 1} through {last}" if last > k + 1 else f"  Column {last}")
        parts.append("\n".join(map(printed, block)))
    return gap.join(parts) + gap


def octave(name, matrix):
    lines = matlab(name, matrix).replace("9 through 10", "9 and 10").split("\n")
    text = "\n".join(line + ":" * ("Column" in line) for line in lines)
    return text.replace(">>", "octave:1>").replace("D1 =", "D1 =\n\nDiagonal Matrix")


def r_matrix(name, matrix, *, named=False):
    lines, n = [f"> {name}"], len(matrix)
    for k in range(0, n, 6):
        places = range(k + 1, min(k + 6, n) + 1)
        lines.append("".join((f"s{j}" if named else f"[,{j}]").rjust(12) for j in places))
        for i, row in enumerate(matrix[:, k : k + 6], 1):
            lines.append((f"s{i}" if named else f"[{i},]".rjust(5)) + printed(row))
    return "\n".join(lines) + "\n"


def r_vector(name, values):
    rows = (f"[{k + 1}]".rjust(4) + printed(values[k : k + 6]) for k in range(0, len(values), 6))
    return "\n".join([f"> {name}", *rows]) + "\n"


PRINTOUTS = {
    "MATLAB": lambda q, r: matlab("Q", q) + matlab("lambda", r[None]),
    "compact": lambda q, r: matlab("Q", q, gap="\n") + matlab("lambda", r[None], gap="\n"),
    "scaled": lambda q, r: matlab("Q", q, scale=0.01) + matlab("rates", r[None], scale=0.1),
    "Windows": lambda q, r: (matlab("Q", q) + matlab("lambda", r[None])).replace("\n", "\r\n"),
    "Octave": lambda q, r: octave("D0", q - np.diag(r)) + octave("D1", np.diag(r)),
    "R": lambda q, r: r_matrix("Q", q) + r_vector("print(rates)", r),
    "R, D0 and D1": lambda q, r: r_matrix("D0", q - np.diag(r)) + r_matrix("D1", np.diag(r)),
    "R, named": lambda q, r: r_matrix("Q", q, named=True) + r_vector("rates", r),
    "NumPy": lambda q, r: f"{q}\n{r}",
    "NumPy, D0 and D1": lambda q, r: f"{q - np.diag(r)}\n{np.diag(r)}",
    "Python": lambda q, r: f">>> print(Q)\n{q}\n>>> rates\n{r!r}\n>>> ",
    "IPython": lambda q, r: f"In [1]: Q\nOut[1]: \n{q!r}\n\nIn [2]: print(rates)\n{r}",
}


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("program", PRINTOUTS)
def test_a_wrapped_printout_gives_the_model_that_was_printed(program, n):
    generator, rates = model(n)
    process = mc.parse_model(PRINTOUTS[program](generator, rates))
    assert process.generator == pytest.approx(generator, rel=1e-12)
    assert process.rates == pytest.approx(rates, rel=1e-12)


def test_long_vectors_are_joined_but_the_rows_of_wide_matlab_matrices_are_not():
    generator, rates = model(14)
    chain = mc.parse_model(f"birth = {rates[1:]}\ndeath = {rates[:-1]}\nrates = {rates}")
    assert chain.birth.tolist() == rates[1:].tolist()
    d0, d1 = ("\n".join(map(printed, d)) for d in (generator - np.diag(rates), np.diag(rates)))
    assert mc.parse_model(f"D0 = [{d0}]\nD1 = [{d1}]").rates.tolist() == rates.tolist()


@pytest.mark.parametrize(
    ("lost", "message"),
    [
        (slice(25, 46), "Line 26 heads 18 rows of columns 17 to 18, but .* from column 9"),
        (slice(30, 31), "Line 26 heads 17 rows of columns 9 to 16, but .* 18 full rows"),
    ],
    ids=["columns", "row"],
)
def test_a_printout_with_a_part_missing_is_refused(lost, message):
    lines = PRINTOUTS["MATLAB"](*model(18)).split("\n")
    del lines[lost]
    with pytest.raises(mc.InputError, match=message):
        mc.parse_model("\n".join(lines))


def test_a_vector_of_rs_with_a_line_missing_is_refused():
    lines = PRINTOUTS["R"](*model(18)).splitlines()
    del lines[-2]
    with pytest.raises(mc.InputError, match="18 states, but there are 12 rates"):
        mc.parse_model("\n".join(lines))


@pytest.mark.parametrize("program", ["NumPy", "Python"])
def test_numpys_summary_of_a_large_matrix_is_refused(program):
    with pytest.raises(mc.InputError, match="NumPy left numbers out"):
        mc.parse_model(PRINTOUTS[program](*model(40)))


TRACES = {
    "log": '::1 - - [04/Mar/2026:09:00:00 +0000] "GET / HTTP/1.1" 200 41 "-" "curl" 0.078\n' * 9,
    "dates": "when,a,b\n2026-03-04 09:00:01,1,2\n2026-03-04 09:00:03,3,4\n",
    "named": "time,in,out\n0.5,10,20\n1.5,30,40\n",
    "long": "".join(f"{k / 7}\n" for k in range(60_000)),
    "JSON Lines": '{"timestamp": 1}\n{"timestamp": 4}\n',
    "long, as R prints it": "[1,] 5\n" * 20_000,
}


@pytest.mark.parametrize("kind", TRACES)
def test_a_trace_is_told_from_a_model(kind):
    with pytest.raises(TraceGivenError, match="looks like a trace"):
        mc.parse_model(TRACES[kind])


@pytest.mark.parametrize(
    "text", ["n,birth,death,rate\n0,1,,2\n1,,x,3\n", "0,1,,2\n1,,0,3\n", "t,a,b\n-1,1,2\n3,x,4\n"]
)
def test_a_faulty_model_is_not_taken_for_a_trace(text):
    with pytest.raises(mc.InputError, match=r"Row [23]"):
        mc.parse_model(text)
