import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tankctl import api
from tankctl.config.loading import SHIPPED, shipped_protocols

TEXT = (
    '# 22 °C\nname = "Prüfung"\n\n[scan]\ndepths_mm = [5, 7.5]\nspeed_mm_s = 1.8\n'
    "[electrode]\nelements_mm = [\n  [0, 1],\n  [2, 3],\n]\n"
)


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "night.toml"
    path.write_bytes(text.encode(encoding))
    return api.load_protocol(path)


def test_only_the_depths_are_required_and_the_name_is_the_files(tmp_path):
    protocol = load(tmp_path, "[scan]\ndepths_mm = [5, 10, 15, 20, 25]")
    assert protocol.name == "night"
    assert protocol.model_copy(update={"name": "besio-2006"}) == api.load_protocol("besio-2006")


@pytest.mark.parametrize("name", shipped_protocols())
def test_every_shipped_protocol_fits_the_emulated_rig(name):
    assert api.check(name).traverses >= 4


def test_the_example_rig_takes_the_papers_sweep():
    assert api.check("besio-2006", SHIPPED / "rigs" / "example.toml").traverses == 100


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_saved_any_way_it_reads_the_same(tmp_path, encoding, newline):
    saved = TEXT.replace("[scan]", "[Scan]").replace("speed_mm_s", "SPEED_MM_S")
    protocol = load(tmp_path, saved.replace("\n", newline), encoding)
    assert protocol == load(tmp_path, TEXT)
    assert (protocol.name, protocol.scan.speed_mm_s) == ("Prüfung", 1.8)


def test_a_guessed_encoding_is_said_to_be_one(tmp_path, caplog):
    load(tmp_path, TEXT.replace("ü", "u"), "cp1252")
    assert not caplog.text
    load(tmp_path, TEXT.replace("Prüfung", "Опыт"), "cp1251")
    assert "night.toml is not UTF-8, so its encoding was guessed" in caplog.text


@pytest.mark.parametrize(
    ("line", "key", "remedy"),
    [
        ("sped_mm_s = 18", "scan.sped_mm_s", "nearest valid key is speed_mm_s."),
        ("frequency_hz = 90", "scan.frequency_hz", "belongs under [drive]"),
        ("speed = 18", "scan.speed", "nearest valid key is speed_mm_s."),
        ("speed_cm_s = 2", "scan.speed_cm_s", "nearest valid key is speed_mm_s."),
        ("technician = 'Kim'", "scan.technician", "The keys under [scan] are depths_mm, "),
        ("[acept]", "acept", "nearest valid key is accept"),
        ("speed_mm_s = 1,8", "scan.speed_mm_s", "decimals with a point"),
        ("speed_mm_s = 18 mm/s", "scan.speed_mm_s", "Leave the unit out"),
        ('speed_mm_s = "18"', "scan.speed_mm_s", "without quotes"),
        ("speed_mm_s = nan", "scan.speed_mm_s", "finite number"),
        ("speed_mm_s = true", "scan.speed_mm_s", "Give a number"),
        ("speed_mm_s = 0", "scan.speed_mm_s", "above 0"),
        ("start_mm = −50", "scan.start_mm", "plain minus"),
        ("bidirectional = True", "scan.bidirectional", "true or false"),
        ("stop_mm = -50", "scan.stop_mm", "apart"),
        ("step_mm = 3", "scan.step_mm", "lands on both"),
        ("step_mm = 1e-7", "scan.step_mm", "limit of 10,001"),
        ("repeats = 1000000000", "scan.repeats", "limit of 10000"),
        ("repeats = 2.5", "scan.repeats", "whole number"),
        ("DEPTHS_MM = [6]", "scan.depths_mm", "Keep one"),
        ("depths_mm = [6]", "scan.depths_mm", "each key once"),
    ],
)
def test_a_mistake_is_named_by_file_line_key_and_remedy(tmp_path, line, key, remedy):
    with pytest.raises(api.InputError) as refusal:
        load(tmp_path, f"[scan]\ndepths_mm = [5]\n{line}\n")
    assert f"night.toml, line 3: {key}:" in str(refusal.value)
    assert remedy in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("name = “night”", "line 1: name: it has curly quotes"),
        ('name = "C:\\Users\\lab"', "line 1: name: a backslash"),
        ('name = "C:\\new\\table"', "line 1: name: the text has a control character"),
        ("[scan]\ndepths_mm = [5]\n[saline]\nconductance_ms = 1", "The keys under [saline] are"),
        ("operator = 'Kim'", "The keys at the top of the file are"),
        ("", "Add scan.depths_mm"),
        ("[scan]\ndepth_mm = [5]", "nearest valid key is depths_mm"),
        ("[scan]\ndepths_mm = [5, 5]", "line 2: scan.depths_mm: a depth is listed twice"),
        ("[scan]\ndepths_mm = [0.5]", "line 2: scan.depths_mm: at 0.5 mm"),
        (TEXT.replace("[2, 3]", "[0.5, 3]"), "line 8: electrode.elements_mm: elements overlap"),
        (TEXT.replace("[2, 3]", "[2]"), "line 8: electrode.elements_mm: an item is too short"),
        pytest.param("#" * 1_100_000, "past the limit", id="huge"),
    ],
)
def test_other_mistakes(tmp_path, text, said):
    with pytest.raises(api.InputError) as refusal:
        load(tmp_path, text)
    assert said in str(refusal.value)


def test_a_scenarios_second_fault_is_found_by_its_own_line(tmp_path):
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(
        '[[fault]]\nkind="stall"\nat_s=1\n[[fault]]\nkind="stal"\nat_s=2\n', "utf-8"
    )
    with pytest.raises(api.InputError, match=r"line 5: fault\.kind.*'stall'"):
        api.run("smoke", emulate=True, scenario=scenario, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_z_motor_needs_its_surface(tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text('[stage]\ndriver = "grbl"\nport = "COM3"\nx_centre_mm = -100\n', "utf-8")
    with pytest.raises(api.InputError, match=r"line 1: stage\.z_surface_mm: it is missing"):
        api.load_rig(rig)


KEYS = st.sampled_from(["depths_mm", "start_mm", "stop_mm", "step_mm", "speed_mm_s", "repeats"])
NUMBERS = st.one_of(st.floats(), st.integers(), st.integers(-60, 60))
VALUES = st.one_of(NUMBERS.map(str), st.lists(NUMBERS, max_size=3).map(str), st.text(max_size=8))


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.dictionaries(KEYS, VALUES, max_size=3), st.binary(max_size=4) | st.just(b""))
def test_any_file_gives_a_sound_plan_or_a_refusal_with_a_remedy(tmp_path, values, tail):
    text = "".join(f"{key} = {value}\n" for key, value in ({"depths_mm": "[9]"} | values).items())
    path = tmp_path / "any.toml"
    path.write_bytes(f"[scan]\n{text}".encode() + tail)
    try:
        outcome = api.check(path)
    except api.InputError as refusal:
        outcome = refusal
    if isinstance(outcome, api.InputError):
        assert outcome.problem.startswith((str(path), "any"))
        assert outcome.remedy
    else:
        assert 0 < outcome.duration_s < float("inf")
        assert -199 <= outcome.machine_x_mm[0] < outcome.machine_x_mm[1] <= -1


def test_a_note_may_have_several_lines_but_no_other_control_character(tmp_path):
    path = tmp_path / "noted.toml"
    path.write_bytes(b'[scan]\r\ndepths_mm = [5]\r\n[about]\r\nnotes = """one\r\ntwo"""\r\n')
    assert api.load_protocol(path).about == {"notes": "one\ntwo"}
    path.write_bytes(b'[scan]\ndepths_mm = [5]\n[about]\nphoto = "C:\\temp"\n')
    with pytest.raises(api.InputError, match="single quotes"):
        api.load_protocol(path)
