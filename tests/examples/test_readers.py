import math

import numpy as np
import pytest
from inputs import mps, pisinger, taillard, tsplib
from inputs.lines import InputError

KNAPSACK = "3 10\n6 4\n5 3.5\n7.25 5\n"
FLOW_SHOP = "jobs, machines, seed, bounds :\n3 2 99 1 1\nprocessing times :\n1 2 3\n4 5 6\n"
POINTS = """NAME: Zürich
TYPE : TSP (a remark)
DIMENSION:3
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
3 3.0e0 4.4
2 3 0
"""
MATRIX = """DIMENSION: 4
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: {}
EDGE_WEIGHT_SECTION
{}
"""
UPPER_ROW = MATRIX.format("UPPER_ROW", "1 2 3\n4 5\n6")
PROGRAM = """* A comment
NAME demo
OBJSENSE
    MAX
ROWS
 N profit
 L wood
 G demand
 E balance
COLUMNS
 m 'MARKER' 'INTORG'
 chairs profit 45 wood 5
 chairs demand 1
 tables profit 80.5 balance 1
 m 'MARKER' 'INTEND'
 scrap profit -1 balance -1
RHS
 rhs wood 403 demand 3
 rhs profit -7
RANGES
 rng balance -2.5 wood 100
BOUNDS
 UP bnd chairs 24
 MI bnd scrap
ENDATA
"""
SAMPLES = {
    "knapsack": (pisinger, KNAPSACK),
    "flow shop": (taillard, FLOW_SHOP),
    "points": (tsplib, POINTS),
    "matrix": (tsplib, UPPER_ROW),
    "program": (mps, PROGRAM),
}
SAVED_AS = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "a Windows code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "lower case": lambda text: text.lower().encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(module, content):
        path = tmp_path / "instance"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return module.read(path)

    return read


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_file_reads_the_same_however_it_was_saved(read, sample):
    module, text = SAMPLES[sample]
    for way, save in SAVED_AS.items():
        assert repr(read(module, save(text))) == repr(read(module, text)), way


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_file_cut_short_is_refused_at_its_last_line(read, sample):
    module, text = SAMPLES[sample]
    lines = text.splitlines()
    for count in range(len(lines)):
        with pytest.raises(InputError, match=f"line {max(count, 1)}: the file ends before"):
            read(module, "\n".join(lines[:count]))


@pytest.mark.parametrize(
    ("sample", "old", "new", "message"),
    [
        ("knapsack", "5 3.5", "5 3,5", "line 3: expected a number.*'3,5'"),
        ("knapsack", "5 3.5", "nan 3", "line 3: expected a number"),
        ("knapsack", "5 3.5", "1e999999999 3", "line 3: expected a number"),
        ("knapsack", "5 3.5", "5", "line 3: expected 2 numbers.*item 2 of 3"),
        ("knapsack", "6 4", "6 -4", "line 2: .*negative"),
        ("knapsack", "3 10", "2 10", "line 4: expected nothing after 2 items"),
        ("flow shop", "1 2 3", "l 2 3", "line 4: expected a number"),
        ("flow shop", "4 5 6", "4 5.5 6", "line 5: expected a whole number"),
        ("flow shop", "3 2 99", "2 3 99", "line 4: expected 2 numbers"),
        ("flow shop", "3 2 99", "3 1 99", "line 5: expected nothing after"),
        ("points", ": TSP", ": ATSP", "line 2: TYPE must be TSP"),
        ("points", "EUC_2D", "EUC_3D", "line 4: EDGE_WEIGHT_TYPE must be EUC_2D or"),
        ("points", "DIMENSION:3", "", "line 5: DIMENSION must be given"),
        ("points", "2 3 0", "1 3 0", "line 8: city 1 is listed twice"),
        ("points", "2 3 0", "2 3 0\n4 1 1", "line 9: .*DIMENSION too small"),
        ("points", "2 3 0", "2 3 0\nFIXED_EDGES_SECTION", "line 9: expected a supported"),
        ("points", "2 3 0", "2 3e30 0", "line 8: .*scale the coordinates"),
        ("matrix", "\n6", "\nEOF", r"line 7: expected distance \(3, 4\)"),
        ("matrix", "\n6", "\n6 7", "line 7: more distances"),
        ("matrix", "UPPER_ROW", "FULL_MATRIX", "line 6: distances .* differ"),
        ("program", "chairs demand", "chairs supply", "line 13: row supply is not in ROWS"),
        ("program", "chairs demand", "chairs wood", "line 13: chairs is given twice"),
        ("program", "rhs profit", "other profit", "line 19: RHS has two sets"),
        ("program", "RANGES", "QUADOBJ", "line 20: expected a section"),
        ("program", "chairs 24", "chairs -24", "line 23: .*lower bound"),
        ("program", "UP bnd", "SC bnd", "line 23: expected UP"),
        ("program", "bnd scrap", "bnd stools", "line 24: column stools is not in COLUMNS"),
    ],
)
def test_a_malformed_file_is_refused_with_line_and_cause(read, sample, old, new, message):
    module, text = SAMPLES[sample]
    with pytest.raises(InputError, match=message):
        read(module, text.replace(old, new))


def test_knapsack_weights_become_whole_and_a_listed_solution_is_ignored(read):
    assert read(pisinger, KNAPSACK + "1 1 1") == pisinger.Instance((6, 5, 7.25), (8, 7, 10), 20)


@pytest.mark.parametrize("text", [FLOW_SHOP, "3 2\n1 2 3\n4 5 6"])
def test_flow_shop_captions_and_bounds_are_optional(read, text):
    assert read(taillard, text).times.tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("metric", "expected"), [("EUC_2D", [3, 5, 4]), ("CEIL_2D", [3, 6, 5]), ("ATT", [1, 2, 2])]
)
def test_each_metric_rounds_in_its_own_way(read, metric, expected):
    distances = read(tsplib, POINTS.replace("EUC_2D", metric)).distances
    assert distances[np.triu_indices(3, 1)].tolist() == expected


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0 4 5 2 4 0 6 3 5 6 0"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_every_matrix_layout_gives_the_same_distances(read, layout, numbers):
    distances = read(tsplib, MATRIX.format(layout, numbers)).distances
    assert distances.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def test_an_mps_file_follows_the_conventions_of_the_format(read):
    program = read(mps, PROGRAM)
    assert (program.sense, program.offset) == ("max", 7)
    assert program.names == ("chairs", "tables", "scrap")
    assert program.costs.tolist() == [45, 80.5, -1]
    assert program.matrix.tolist() == [[5, 0, 0], [1, 0, 0], [0, 1, -1]]
    assert program.row_lower.tolist() == [303, 3, -2.5]
    assert program.row_upper.tolist() == [403, math.inf, 0]
    assert program.lower.tolist() == [0, 0, -math.inf]
    assert program.upper.tolist() == [24, 1, math.inf]
    assert program.is_integer.tolist() == [True, True, False]


def test_every_tsplib_file_gives_a_symmetric_matrix_of_its_size(shared):
    paths = list((shared / "instances" / "tsplib").glob("*.tsp"))
    assert paths
    for path in paths:
        distances = tsplib.read(path).distances
        assert len(distances) == int("".join(filter(str.isdigit, path.stem)))
        assert (distances == distances.T).all()


def test_a_negative_upper_bound_may_come_before_the_lower_one(read):
    program = read(mps, PROGRAM.replace(" MI bnd", " UP bnd scrap -1\n MI bnd"))
    assert (program.lower[2], program.upper[2]) == (-math.inf, -1)


@pytest.mark.parametrize("name", ["rhs", "rng", "bnd", "scrap", "wood"])
def test_an_mps_name_may_start_with_a_star(read, name):
    starred, plain = read(mps, PROGRAM.replace(name, f"*{name}*")), read(mps, PROGRAM)
    for field in "costs", "matrix", "row_lower", "row_upper", "lower", "upper":
        assert getattr(starred, field).tolist() == getattr(plain, field).tolist()


@pytest.mark.parametrize("name", ["SOS", "ENDATA", "QMATRIX", "RHS"])
def test_an_mps_column_may_have_the_name_of_a_section(read, name):
    assert read(mps, PROGRAM.replace("scrap", name)).names[2] == name


@pytest.mark.parametrize(
    ("before", "text", "complaint"),
    [
        ("ENDATA", "SOS\n S1 SOS s 1\n chairs 1\n", r"line 25: .* SOS \(special ordered"),
        ("ENDATA", "QSECTION profit\n chairs chairs 2\n", "section QSECTION .* not supported"),
        ("ENDATA", "CSECTION k 0.0 QUAD\n chairs\n", "section CSECTION .* not supported"),
        ("ENDATA", "indicators\n IF wood tables 1\n", "section INDICATORS .* not supported"),
        ("ENDATA", "ENDATA\nNAME demo\nQUADOBJ\n chairs chairs 2\n", "QUADOBJ .* not supported"),
        ("ROWS", "OBJNAME\n profit\n", "section OBJNAME .* not supported"),
        ("ENDATA", " SC bnd chairs 5\n", "semi-continuous .* not supported"),
        ("RHS", " S1 s 'MARKER' 'SOSORG'\n", "special ordered set is not supported"),
        ("RANGES", "  * what is left\n", "line 20: .* column 1"),
    ],
)
def test_what_the_mps_reader_lacks_is_named(read, before, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(mps, PROGRAM.replace(before, text + before))


@pytest.mark.parametrize(("word", "sense"), [("Maximize", "max"), ("Minimize", "min")])
def test_the_sense_that_pulp_writes_as_a_comment_is_read(word, sense, tmp_path):
    path = tmp_path / "pulp.mps"
    path.write_text(f"*SENSE:{word}\nNAME a\nROWS\n N obj\nCOLUMNS\n x obj 1\nENDATA\n")
    assert mps.read(path).sense == sense
