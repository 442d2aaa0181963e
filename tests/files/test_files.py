"""Files as other programs save them give the clean file's integers, or a one-line error."""

import io
import pickle
import zipfile

import numpy as np
import pytest
from scipy import sparse

from lava_binops.errors import BadValueError
from lava_binops.files.integers import read_integers
from lava_binops.files.items import read_items

MATRIX = [[3, -2, 0], [13, 5, 7]]
CLEAN = "3,-2,0\n13,5,7\n"


@pytest.fixture
def read(tmp_path):
    def read(content, columns=None):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_items(path, (columns,)) if columns else read_integers(path)

    return read


@pytest.fixture
def refusal(read, tmp_path):
    def refusal(content, **options):
        with pytest.raises(BadValueError) as caught:
            read(content, **options)
        [message] = str(caught.value).splitlines()
        assert message.startswith(f"{tmp_path / 'input'}: ")
        return message

    return refusal


def saved(save, value, **options):
    stream = io.BytesIO()
    save(stream, value, **options)
    return stream.getvalue()


def npy(value, dtype=None):
    return saved(np.save, np.array(value, dtype))


def npz(matrix):
    return saved(sparse.save_npz, matrix)


def archive(**members):
    stream = io.BytesIO()
    np.savez(stream, **members)
    return stream.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "3\t-2\t0\r\n13\t5\t7",
        "3;-2;0\r13;5;7\r",
        "   3   -2    0\n  13    5    7\n",
        "3, -2, 0\n13,\t5,\t7\n",
        "3,-2,0,\n\n,,,\n13,5,7,\n\x1a",
        '"3" ,"-2","0"\n"13","5","7"\n',
        "sep=|\n3|-2|0\n13|5|7\n",
        "sep=;\n3;-2;0\n13;5;7\n",
        ",,,\n,3,-2,0\n,13,5,7\n",
        "3,\u22122,0\n+13,5,7\n",
        "3.0,-2.,-0.0\n1.3e+01,5,70E-1\n",
        "3,0;-2,0;0,0\n1,3E+01;5,0;7,0\n",
        "3,0 -2,0 0,0\n13,0 5,0 7,0\n",
        '"3,0","-2,0",0\n13,5,7\n',
        "3,000;-2,000;0,000\n13,000;5,000;7,000\n",
        "# it's a 2; 3 \"matrix\n3,-2,0  # first\n% 1,2,3\n// end\n13,5,7\n",
        "Weights; layer 1\n\na,b,c\n" + CLEAN,
        "Weights of layer 1,,\n" + CLEAN,
        "Weights of the layer 1\n3 -2 0\n13 5 7\n",
        " My weights\n 3 -2 0\n13 5 7\n",
        '"left\nside","a, b",c\n' + CLEAN,
        "o0,o1,o2\n" + CLEAN,
        ",0,1,2\n0,3,-2,0\n1,13,5,7\n",
        "\t0\t1\t2\n0\t3\t-2\t0\n1\t13\t5\t7\n",
        " 0 1 2\n0 3 -2 0\n1 13 5 7\n",
        " a b c\n0 3 -2 0\n1 13 5 7\n",
        ",0,1,2\nup,3,-2,0\ndown,13,5,7\n",
        ",a,b,c\n8,3,-2,0\n4,13,5,7\n",
        "neuron,0,1,2\n0,3,-2,0\n1,13,5,7\n",
        "index,0,1,2\n8,3,-2,0\n4,13,5,7\n",
        "Unnamed: 0,0,1,2\n0,3,-2,0\n1,13,5,7\n",
        ",Unnamed: 0,0,1,2\n0,0,3,-2,0\n1,1,13,5,7\n",
        "#,a,b,c\n1,3,-2,0\n2,13,5,7\n",
        "row 1,3,-2,0\nrow 2,13,5,7\n",
    ],
)
def test_text_gives_the_clean_result(read, text):
    for matrix in read(text), read(text, columns=3):
        assert matrix.tolist() == MATRIX
        assert matrix.dtype == np.int64


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert read(("Größe,b,c\n" + CLEAN).encode(encoding)).tolist() == MATRIX


@pytest.mark.parametrize("fmt", ["%.18e", "%d", "%.3f", "%16.7e", "%g"])
@pytest.mark.parametrize("delimiter", " ,\t;")
def test_savetxt(read, fmt, delimiter):
    content = saved(np.savetxt, MATRIX, fmt=fmt, delimiter=delimiter, header="a b c")
    assert read(content).tolist() == MATRIX


@pytest.mark.parametrize(
    ("text", "columns", "expected"),
    [
        ("4\n5\n6\n", None, [[4], [5], [6]]),
        ("4\n5\n6\n", 3, [[4, 5, 6]]),
        ("4\n5\n6\n", 1, [[4], [5], [6]]),
        ("0\n5\n6\n", 3, [[0, 5, 6]]),
        ("value\n4\n5\n", 2, [[4, 5]]),
        (",0\n0,4\n1,5\n", 2, [[4, 5]]),
        ("3,0\n4,0\n5,0\n", None, [[3, 0], [4, 0], [5, 0]]),
        ("3,0\n4,0\n5,0\n", 2, [[3, 0], [4, 0], [5, 0]]),
        ("3,0\n4,0\n5,0\n", 3, [[3, 4, 5]]),
        ("sep=;\n3,0\n4,0\n", None, [[3], [4]]),
        ("sep=,\n1,000\n", None, [[1, 0]]),
        ("1.000,2.000\n", None, [[1, 2]]),
        ("0,1,2\n", None, [[0, 1, 2]]),
        ("x0,x1\n0,1\n1,0\n2,2\n", None, [[0, 1], [1, 0], [2, 2]]),
        ("0,5\n1,6\n2,7\n", 2, [[0, 5], [1, 6], [2, 7]]),
        ("0,5,5\n1,6,6\n2,7,7\n", 2, [[5, 5], [6, 6], [7, 7]]),
        ("first,4,5\n", 2, [[4, 5]]),
    ],
)
def test_context_settles_the_reading(read, text, columns, expected):
    assert read(text, columns=columns).tolist() == expected


def test_wide_integers_stay_exact(read):
    assert read(f"{2**63 - 1},{-(2**63)}").dtype == np.int64
    wide = read(f"{2**63},{-(10**60) - 1},{2**80 + 1}.0,9.007199254740993e15")
    assert wide.tolist() == [[2**63, -(10**60) - 1, 2**80 + 1, 2**53 + 1]]
    assert {type(value) for value in wide.flat} == {int}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no numbers"),
        ("# nothing\n\n", "holds no numbers"),
        ("a,b\n", "line 1: the file ends without a row of numbers"),
        ("1,2\n3,4.5\n", "line 2, column 2: '4.5' is not a whole number"),
        (f"1 1.{'0' * 40}1", "is not a whole number"),
        ("NaN,NaN\n3,4\n", "line 1, column 1: 'NaN' is not a number"),
        ("#N/A,2\n3,4\n", "line 1, column 1: '#N/A' is not a number"),
        ("1\t2\n#DIV/0!\t4\n", "line 2, column 1: '#DIV/0!' is not a number"),
        ("1,2x,3\n4,5,6\n", "line 1, column 2: '2x' is not a number"),
        ("x,2,3\n4,5,6\n", "line 1, column 1: 'x' is not a number"),
        ("x,2,3\n", "line 1, column 1: 'x' is not a number"),
        ("1O\n2\n", "line 1, column 1: '1O' is not a number"),
        ("l0\n2\n", "line 1, column 1: 'l0' is not a number"),
        ("about 3\n2\n4\n", "line 1, column 1: 'about 3' is not a number"),
        ("a,O\nb,2\n", "line 1, column 2: 'O' is not a number"),
        ("1_0,2\n", "line 1, column 1: '1_0' is not a number"),
        ("1,2\n3,4\n5\n", "line 3: the row has length 1, but line 1 has length 2"),
        ("1,2\n3,4,5\n6,7,8\n", "line 1: the row has length 2, but line 2 has length 3"),
        ("a,1\nb,2,3\nc,4,5\n", "line 1: the row has length 2"),
        ("1,,3\n4,5,6\n", "line 1, column 2: '' is a missing value"),
        ('4\n""\n5\n', "line 2, column 1: '' is a missing value"),
        ('""\n""\n', "line 1: the first cell is empty"),
        ("a,b,c\n1,2,\n3,4,\n", "the last cell is empty, but line 1 names its column"),
        (",1,2\n4,5,6\n", "line 1: the first cell is empty"),
        (",0,1\n8,5,6\n4,7,8\n", "line 1: the first cell is empty"),
        ('1,2\n"3,4\n5,6\n', "line 2: the cells cannot be told apart"),
        ("1e999999999", "has an exponent that is out of range"),
        ("1e-999999999", "has an exponent that is out of range"),
        ("9" * 5000, "is longer than 4000 digits"),
        ("1.23457e+08", "has too few digits to be exact"),
        (f"{2**53 + 1:.18e}", "may have been rounded by a float"),
        ("1.000;2\n", "line 1, column 1: '1.000' may have a thousands separator"),
        ("1.000\n2.000\n", "may have a thousands separator"),
        ('"1,000",2\n', "may have a thousands separator"),
        ("1,000.0;2\n", "may have a thousands separator"),
        ("1,000\n2,500\n", "line 1: '1,000' may be one number or several"),
        ("1,3e+01\n", "may be one number or several"),
        ("0,1,2\n3,-2,0\n", "line 1: the row counts from 0, so it may be pandas' header"),
        ("0\n5\n6\n", "may be pandas' header"),
        ("0,5\n1,6\n2,7\n", "line 1: the first column counts the rows"),
        ("neuron,a,b\n1,5,5\n2,6,6\n", "line 2: the first column counts the rows"),
        ("a,1,2\nb,3,4\nTotal,4,6\n", "line 3: the row 'Total' may be a summary"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_or_ambiguous_text(refusal, text, cause):
    assert cause in refusal(text)


def test_a_header_with_no_cell_above_the_index(read, refusal):
    from_r = '"V1" "V2"\n"1" 5 6\n"2" 7 8\n'
    assert "may be an index or data" in refusal(from_r)
    assert read(from_r, columns=2).tolist() == [[5, 6], [7, 8]]
    filtered = " a b\n2 5 6\n0 7 8\n"
    assert "may be an index or data" in refusal(filtered)
    assert read(filtered, columns=2).tolist() == [[5, 6], [7, 8]]


def test_a_column_is_not_dropped_for_its_name_alone(read, refusal):
    assert "headed like an index" in refusal("Id,Iq\n5,6\n7,8\n")
    assert read("Id,Iq\n5,6\n7,8\n", columns=2).tolist() == [[5, 6], [7, 8]]
    assert read("id,a,b\n1,5,6\n2,7,8\n").tolist() == [[5, 6], [7, 8]]


def test_small_numbers_with_short_mantissas(read):
    assert read("1.3e+02 -1e+02 1E3").tolist() == [[130, -100, 1000]]


def test_wrong_row_length(refusal):
    assert "the table is 2 x 3, but each row must have length 2" in refusal(CLEAN, columns=2)
    assert "the table is 3 x 1" in refusal("1\n2\n3\n", columns=4)
    assert "the array has shape (3, 1)" in refusal(npy([[1], [2], [3]]), columns=4)


def test_an_indexed_column_of_zeros_is_not_taken_for_decimals(read, refusal):
    assert read("index,x\n0,0\n1,0\n2,0\n", columns=3).tolist() == [[0, 0, 0]]
    assert "may be one number or several" in refusal("0,0\n1,0\n2,0\n", columns=3)


def test_unreadable_paths(tmp_path):
    for path in tmp_path / "absent.csv", tmp_path:
        with pytest.raises(BadValueError, match="Give a readable file") as caught:
            read_integers(path)
        assert str(caught.value).startswith(f"{path}: ")


@pytest.mark.parametrize("dtype", ["i1", ">i4", "i8", "f2", "f4", "f8"])
def test_npy(read, dtype):
    matrix = read(npy(MATRIX, dtype))
    assert matrix.tolist() == MATRIX
    assert matrix.dtype == np.int64


def test_npy_vectors(read):
    assert read(npy([True, False])).tolist() == [[1, 0]]
    assert read(npy([2**64 - 1, 1], np.uint64)).tolist() == [[2**64 - 1, 1]]
    assert read(npy([[4], [5]], np.uint8), columns=2).tolist() == [[4, 5]]


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
def test_sparse(read, layout):
    matrix = read(npz(sparse.coo_array(MATRIX, dtype=float).asformat(layout)))
    assert isinstance(matrix, sparse.csr_matrix)
    assert matrix.dtype == np.int64
    assert matrix.toarray().tolist() == MATRIX


def test_sparse_stays_sparse_and_adds_duplicates_exactly(read):
    twice = sparse.coo_matrix((np.int8([100, 100]), ([5, 5], [7, 7])), shape=(10**6, 10**6))
    matrix = read(npz(twice))
    assert (matrix.nnz, matrix[5, 7]) == (1, 200)


def workbook():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as parts:
        parts.writestr("[Content_Types].xml", "<Types/>")
    return stream.getvalue()


BAD_BINARIES = {
    "element [1, 0] is 2.5, which is not a whole number": npy([[1], [2.5]]),
    "element [0, 1] is nan": npy([1, np.nan]),
    "element [0, 0] is inf": npy([np.inf]),
    "float32 may have rounded": npy([2**24 + 1], np.float32),
    "dtype complex128": npy([1j]),
    "shape (1, 1, 1)": npy([[[1]]]),
    "shape (1, 0)": npy([]),
    "more data follows the first array": npy([1]) + npy([2]),
    "pickled objects, which are never loaded": npy([2**70], object),
    "a pickle, which is never loaded": pickle.dumps(MATRIX),
    "holds no sparse matrix": archive(weights=MATRIX),
    "element [1, 1] is 0.5": npz(sparse.csr_matrix([[1, 0], [0, 0.5]])),
    "does not fit a sparse matrix": npz(sparse.coo_matrix(([2**62] * 2, ([0, 0], [0, 0])))),
    "damaged": archive(format="csr", shape=(1, 2), data=[1], indices=[9], indptr=[0, 1]),
    "a workbook": workbook(),
    "a MAT-file": b"MATLAB 5.0 MAT-file, Platform: PCWIN64",
    "not text, .npy or .npz": bytes(range(256)),
    "utf-16 text is damaged": CLEAN.encode("utf-16")[:-1],
}


@pytest.mark.parametrize("cause", BAD_BINARIES)
def test_bad_binaries(refusal, cause):
    assert cause in refusal(BAD_BINARIES[cause])


@pytest.mark.parametrize(
    "content", [npy(MATRIX), npz(sparse.csr_matrix(MATRIX))], ids=["npy", "npz"]
)
def test_truncated_binaries(refusal, content):
    for length in range(6, len(content), 7):
        assert "damaged or cut short" in refusal(content[:length])


@pytest.mark.slow
def test_a_layer_of_weights(read):
    weights = np.random.default_rng(0).integers(-128, 128, (256, 784))
    np.testing.assert_array_equal(read(saved(np.savetxt, weights)), weights)
