import pytest

from tests.analysis.verdict.simulator import QUADRIPOLAR, Bench, codes


@pytest.mark.parametrize(
    ("code", "defect"),
    [
        ("swapped_channels", {"wiring": (0, 2, 1), "repeats": 1}),
        ("swapped_channels", {"wiring": (1, 0, 2), "depths_mm": (25,)}),
        ("swapped_channels", {"wiring": (3, 0, 1, 2), "elements_mm": QUADRIPOLAR}),
        ("dead_channel", {"gains": (1, 0, 1), "repeats": 1}),
        ("dead_channel", {"wiring": (0, 1, 1)}),
        ("reversed_polarity", {"gains": -1}),
        ("low_signal", {"moment_v_mm2": 0}),
        ("clipping", {"gains": (1, 0, 1), "profile": {"clipped": (0, 50_000, 0)}}),
    ],
)
def test_a_wiring_error_stops_the_run(code, defect):
    findings = Bench(**defect).warned()
    assert codes(findings) == [code]
    assert findings[0].severity == "error"


@pytest.mark.parametrize(
    "bench",
    [
        {"noise_v": 0.05},
        {"depths_mm": (120,), "noise_v": 1e-4, "repeats": 1},
        {"depths_mm": (100,), "noise_v": 0, "scan": {"start_mm": 0, "stop_mm": 1, "step_mm": 0.05}},
        {"scan": {"step_mm": 50}},
        {"gains": (1, 1.2, 1)},
        {"depth_error_mm": 10},
        {"y_mm": 12},
        {"tilt_deg": 20},
    ],
    ids=str,
)
def test_anything_else_lets_it_go_on(bench):
    assert Bench(**bench).warned() == ()
