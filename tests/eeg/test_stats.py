import pandas as pd
import pytest
from scipy import stats

GROUPS = {"disc": [1, 2, 3], "bipolar": [2.5, 3, 4.5], "tripolar": [8, 9.5, 11]}


@pytest.fixture
def table(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize("measure", ["snr", "mutual_information"])
def test_the_published_tables(eeg, table, reference, measure):
    columns = pd.DataFrame(reference["published"][f"mrp_{measure}_by_subject"]).drop(columns="p")
    anova = eeg("stats", table(columns.to_csv(index=False)))["anova"]
    for key in ("f", "p"):
        assert anova[key] == pytest.approx(reference["computed"]["anova"][measure][key], rel=1e-5)


@pytest.mark.parametrize(
    "labels", [{}, {"Subject": [7, 3, 9]}, {"": [0, 1, 2]}, {"who": ["Ann", "Bo", "Cy"]}]
)
def test_subject_labels_are_no_electrode_type(eeg, table, labels):
    result = eeg("stats", table(pd.DataFrame(labels | GROUPS).to_csv(index=False)))
    assert result["anova"]["p"] == pytest.approx(stats.f_oneway(*GROUPS.values()).pvalue)
    assert [pair["significant"] for pair in result["pairs"]] == [False, True, True]


def test_summary_rows_and_empty_cells_are_left_out(eeg, table):
    result = eeg("stats", table("subject,a,b\n1,1,5\n2,,7\n3,2,9\nMean,1.5,7\nSD,0.7,2\n"))
    assert result["anova"]["f"] == pytest.approx(stats.f_oneway([1, 2], [5, 7, 9]).statistic)
    assert len(result["warnings"]) == 3


def test_files_add_subjects_and_units_are_reconciled(eeg, table):
    first = table("a (uV),b (mV)\n1,0.005\n2,0.007\n", "first.csv")
    second = table("b (mV),a (uV)\n0.009,3\n0.011,4\n", "second.csv")
    assert [row["mean"] for row in eeg("stats", first, second)["groups"]] == pytest.approx([2.5, 8])


def test_headings_stay_text(eeg, table, tmp_path):
    eeg("stats", table("=1+1,$\\bad$\n1,5\n2,8\n"), "--out", tmp_path / "out")
    assert "\n'=1+1," in (tmp_path / "out" / "stats_groups.csv").read_text(encoding="utf-8")
    assert "$\\bad$" in (tmp_path / "out" / "stats.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("subject,a\n1,1\n2,2\n", "2 to 30 columns"),
        ("a,b\n1,2\n", "fewer than two"),
        ("a,b\n0.1,2\n0.1,2\n0.1,2\n", "flat"),
        ("a,b\n1,2\n2,inf\n3,4\n", "impossible"),
        ("a,b\n1,2\n2,oops\n3,4\n", "oops"),
    ],
)
def test_a_table_that_cannot_be_tested_is_refused(refusal, table, text, named):
    assert named in refusal("stats", table(text))


SUBJECTS = ["1.52,2.71,5.25", "1.31,3.12,6.75", "1.84,2.55,4.91", "1.12,2.95,7.32"]
MEANS, SDS = "1.45,2.83,6.06", "0.31,0.25,1.16"


@pytest.mark.parametrize(
    ("heading", "labels", "footer"),
    [
        ("Subject,", "1, 2, 3, 4,", [f"Mean,{MEANS}", f"Std. Dev.,{SDS}", "N,4,4,4"]),
        ("Dog,", "1, 2, 3, 4,", [f"Mittel,{MEANS}", f"Streuung,{SDS}"]),
        ("Code,", "101, 104, 105, 230,", []),
        ("ID,", "S1, S2, S3, S4,", [",,,", f",{MEANS}", f",{SDS}"]),
        ("Name,", "Ann, Bo, Cy, Max,", [f"Average,{MEANS}", f"95% CI,{SDS}", "Max,1.84,3.12,7.32"]),
        ("Name,", "Ann, Bo, Cy, Max,", []),
        ("Subject,Age,Sex,", "1,34,0, 2,51,1, 3,29,1, 4,40,0,", []),
        ("", "   ", [MEANS, SDS]),
    ],
)
def test_only_subjects_and_electrode_types_are_counted(eeg, table, heading, labels, footer):
    rows = map(str.__add__, labels.split(" "), SUBJECTS)
    result = eeg("stats", table("\n".join([f"{heading}Disc,Bipolar,Tripolar", *rows, *footer, ""])))
    assert [group["mean"] for group in result["groups"]] == pytest.approx([1.4475, 2.8325, 6.0575])
    left_out = [text for text in result["warnings"] if "is no subject" in text]
    assert len(left_out) == len([row for row in footer if row.strip(",")])


def test_a_column_that_is_named_is_never_taken_for_labels(eeg, table):
    path = table("A,B,C\n1,2.5,4\n2,3.5,7.5\n3,3.1,9\n")
    assert "'A' is no electrode type" in eeg("stats", path)["warnings"][0]
    assert len(eeg("stats", path, "--columns", "A,B,C")["groups"]) == 3


def test_latencies_are_results_and_not_time(eeg, table):
    result = eeg("stats", table("disc (ms),tripolar (ms)\n101,90\n105,97\n120,93\n"))
    assert len(result["groups"]) == 2


def test_files_in_different_units_are_put_in_one(eeg, refusal, table):
    micro = table("disc,tripolar\nuV,uV\n1000.5,3000.5\n2000.5,5000.5\n", "micro.csv")
    milli = table("disc,tripolar\nmV,mV\n1.0005,3.0005\n2.0005,5.0005\n", "milli.csv")
    means = [group["mean"] for group in eeg("stats", milli, micro)["groups"]]
    assert means == pytest.approx([1500.5, 4000.5])
    assert "twice" in refusal("stats", micro, micro)
