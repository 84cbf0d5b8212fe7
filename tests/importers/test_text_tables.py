import re

import numpy as np
import pytest

from tankctl.errors import InputError
from tankctl.importers import datafile
from tankctl.importers.reading import read_file
from tankctl.importers.traverses import read_traverses
from tests.importers.samples import (
    PROFILE_HEADER,
    PROFILE_V,
    PROTOCOL,
    X_MM,
    profile_rows,
    save,
    table_text,
)

PLAIN = table_text(PROFILE_HEADER, profile_rows())
HEADER, BODY = PLAIN.split("\n", 1)
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
NAMES = ["Depth [mm]", "Trial", "X (mm)", "Disc (µV)", "Middle (µV)", "Outer (µV)"]
MICROVOLTS = table_text(NAMES, profile_rows(1e6))
GROUPED = table_text(
    NAMES, [[*row[:3], *(f"{float(v):,.2f}" for v in row[3:])] for row in profile_rows(1e6)], ";"
)

SAVED = {
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16": MICROVOLTS.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "cp1252": MICROVOLTS.encode("cp1252"),
    "stray byte": b"caf\xe9\n" + MICROVOLTS.encode(),
    "greek mu": MICROVOLTS.replace("µ", "μ"),
    "upper case": MICROVOLTS.upper(),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "no last newline": PLAIN.rstrip(),
    "decimal commas": GERMAN,
    "declared separator": "sep=;\n" + GERMAN,
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', GERMAN).replace(";", ","),
    "thousands": GROUPED,
    "german thousands": GROUPED.translate(str.maketrans(".,", ",.")),
    "spaces": MICROVOLTS.replace(",", "   "),
    "blank rows": PLAIN.replace("\n", "\n\n,,,,,\n"),
    "titles": "Tank test, day 2\nOperator,Kim\nGain,1\n\n" + PLAIN,
    "comments": f"# a, b, c, d, e, f\n{HEADER}\n# again\n{BODY}#10,1,0,1,1,1\n",
    "commented header": f"# {PLAIN}".replace(",", " "),
    "units row": "depth,repeat,x,disc,ring1,ring2\n"
    + table_text(["mm", "", "(mm)", "mV", "mV", "mV"], profile_rows(1e3)),
    "trailing delimiters": PLAIN.replace("\n", ",,\n"),
    "unicode minus": PLAIN.replace("-", "−"),
    "footer": PLAIN + "End of data",
    "repeated header": PLAIN.replace("10,2,-50", f"{HEADER}\n10,2,-50"),
    "shuffled": table_text(PROFILE_HEADER, profile_rows()[::-2] + profile_rows()[-2::-2]),
    "repeats from 0": PLAIN.replace("\n10,1,", "\n10,0,").replace("\n10,2,", "\n10,1,"),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_table_gives_the_same_traverses_however_it_was_saved(tmp_path, how):
    records = read_traverses([save(tmp_path, SAVED[how])], PROTOCOL).records
    assert [(record.depth_mm, record.repeat) for record in records] == [(10, 1), (10, 2)]
    np.testing.assert_allclose([record.volts for record in records], PROFILE_V, rtol=1e-12)
    np.testing.assert_array_equal(records[1].x_mm, X_MM)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a;b\n1;1,234\n2;2,345\n", [1.234, 2.345]),
        ("a,b\n1,1.234\n2,2.345\n", [1.234, 2.345]),
        ("a\tb\n0,5\t1,234\n2\t2,345\n", [1.234, 2.345]),
        ("a\tb\n1\t1,234\n2\t1,234,567\n", [1234, 1234567]),
        ("b\n0,5\n0,75\n1,5\n", [0.5, 0.75, 1.5]),
        ("1,5\n2,6\n", [5, 6]),
        ("a,b\n1,5\na,b\n2,6\na,b\n3,7\n", [5, 6, 7]),
        ("a,b\n1,5\n2,\n3,#N/A\n4,6\n5,\n", [5, np.nan, np.nan, 6]),
    ],
)
def test_separators_are_read_by_what_the_table_shows(tmp_path, text, values):
    np.testing.assert_array_equal(read_file(save(tmp_path, text)).channels[-1].values, values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('a,b\n1,987\n2,"1,234"\n', "line 3, column 'b': '1,234' is ambiguous"),
        ("a;b\n0,5;987\n2;1.234\n", "line 3, column 'b': '1.234' is ambiguous"),
        ("a,b\n1,oops\n2,3\n4,5\n", "line 2, column 'b': 'oops' is not a number"),
        ("a,b\n1,2\n3,1_0\n4,5\n", "line 3, column 'b'"),
        ("a,b\n1,2\nsecond depth,\n4,5\n", "line 3, column 'a'"),
        ("a,b\n0,5,1,5\n0,6,1,6\n", "line 2: 4 cells stand under 2 headings"),
        ("a,b,c\n1,2,3\n1,3\n1,2,3\n", "line 3: 2 cells stand under 3 headings"),
        ('a,b,c\n1,2,"x\n3,4,y\n5,6,z\n', "line 2: a quotation mark is not closed"),
        ("", "is empty"),
        ("a,b\n", "holds no table"),
        (bytes(range(256)), "is not text"),
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
        pytest.param("1," * 3000 + "\n", "past the limit of 2,000", id="wide"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_file(save(tmp_path, content))


@pytest.mark.parametrize("form", ["{:.6f}", "{:.4e}"])
def test_a_last_line_cut_anywhere_is_dropped(tmp_path, form):
    rows = [[form.format(value) for value in row] for row in PROFILE_V[0].T]
    text = table_text(["a", "b", "c"], rows)
    for cut in range(2, len(",".join(rows[-1])) + 1):
        data = read_file(save(tmp_path, text[:-cut]))
        assert [len(channel.values) for channel in data.channels] == [len(rows) - 1] * 3
        assert "Line 22, the last, is cut short" in data.notes[0]


def test_a_column_of_names_is_kept_as_text(tmp_path):
    data = read_file(save(tmp_path, "SNR\nSubject;Disc;Tripolar\n#1;1,5;4\nS2;2,5;5\n"))
    assert [(label.name, label.cells) for label in data.labels] == [("Subject", ["#1", "S2"])]
    assert [channel.values.tolist() for channel in data.channels] == [[1.5, 2.5], [4, 5]]


@pytest.mark.parametrize("delimiter", [",", "  "])
def test_too_many_values_are_refused_before_they_are_parsed(tmp_path, monkeypatch, delimiter):
    monkeypatch.setattr(datafile, "MAX_VALUES", 100)
    with pytest.raises(InputError, match="at least 6,018 values, past the limit of 100"):
        read_file(save(tmp_path, table_text([], profile_rows()[:1] * 1003, delimiter)))
