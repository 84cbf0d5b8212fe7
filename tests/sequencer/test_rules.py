"""Each rule for retaking and warning, by itself. In a whole run, one often covers for another."""

from dataclasses import replace

import numpy as np
import pytest

from tankctl.analysis.findings.high_noise import high_noise
from tankctl.analysis.findings.homing_step import homing_step
from tankctl.analysis.findings.repeats import repeat_findings
from tankctl.analysis.findings.small_slip import small_slip
from tankctl.analysis.profiles.agreement import agreement
from tankctl.analysis.profiles.index_flag import FlagCheck
from tankctl.analysis.profiles.outline import Outline
from tankctl.analysis.profiles.tally import Tally
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.sequencer.next_step import next_step
from tankctl.sequencer.shunt import lost_current
from tests import draws, runs
from tests.analysis.synthetic import make_protocol
from tests.analysis.test_agreement import BENCH, PROTOCOL, kept, outlines


def tally_of(*changes, repeats=4):
    protocol = make_protocol([10], start_mm=-25, stop_mm=25, repeats=repeats)
    return Tally(outlines(*changes), FlagCheck([], []), protocol, set(), {})


@pytest.mark.parametrize(
    ("range_ma", "earlier_ma", "is_lost"),
    [
        ((2.0, 2.1), 2.1, False),
        ((1.5, 2.1), 2.1, True),
        ((1.5, 2.1), None, True),
        ((0.9, 0.9), 2.1, True),
        ((1.5, 1.5), 2.1, False),
        ((0.0, 0.01), None, False),
    ],
    ids=["steady", "dips", "dips at first", "halved", "a little lower", "never driven"],
)
def test_the_shunt(range_ma, earlier_ma, is_lost):
    trace = replace(outlines({})[0].trace, current_range_a=tuple(ma / 1000 for ma in range_ma))
    fault = lost_current(trace, earlier_ma and earlier_ma / 1000, expected_a=0.002)
    assert (fault is not None) == is_lost


@pytest.mark.parametrize(("repeat", "is_kept"), [(1, True), (3, False)])
def test_hum_that_is_left_in_one_traverse_alone_counts_as_noise(repeat, is_kept):
    def hum(trace):
        return (
            replace(trace, beat_v=10 * trace.noise.highest_v) if trace.repeat == repeat else trace
        )

    takes = outlines(*[{}] * 5, spoil=hum)
    judged = Tally(takes, FlagCheck([], []), PROTOCOL, set(), {})
    assert (takes[repeat - 1] in judged.kept) == is_kept
    assert ("noise_rose" in [finding.code for finding in repeat_findings(judged)]) == is_kept


def test_a_sudden_rise_in_noise_is_left_out_though_the_same_noise_is_kept_from_the_start():
    noisy, quiet = {"noise_v": 1e-3}, {"noise_v": 1e-4}
    assert kept(agreement(outlines(quiet, quiet, noisy, quiet, quiet))) == [1, 2, 4, 5]
    assert kept(agreement(outlines(noisy, quiet, quiet, quiet, quiet))) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("changes", "codes"),
    [
        ([{}] * 4, []),
        ([{}], ["position_unchecked"]),
        ([{"noise_v": 1e-3}] + [{"noise_v": 1e-4}] * 3, ["noise_rose"]),
        ([{"noise_v": 1e-3}] * 3 + [{"noise_v": 1e-4}], []),
        ([{}] * 4 + [{"x_offset_mm": 0.5}] * 4, ["bench_changed"]),
        ([{}, {"depth_error_mm": 1}] * 2, ["repeats_disagree"]),
        (
            [{"x_offset_mm": mm} for mm in (0, 0.2, 0.2, 0, 0.4, -0.2, 0.2, 0)],
            ["poor_repeatability"],
        ),
        (
            [{"x_offset_mm": mm} for mm in (0, 0, 0.3, 0.3, 1.1, 0, 1.4, 0.3)],
            ["repeats_disagree", "poor_repeatability"],
        ),
    ],
    ids=["sound", "alone", "one noisy", "one quiet", "nudged", "ways differ", "loose", "looser"],
)
def test_the_warnings(changes, codes):
    judged = tally_of(*changes, repeats=len(changes))
    assert [finding.code for finding in repeat_findings(judged)] == codes


@pytest.mark.parametrize(
    ("spoiled", "burst_v", "expected", "codes"),
    [
        ({4}, 2e-4, [1, 2, 3], []),
        ({4}, 5e-5, [1, 2, 3, 4], ["noise_rose"]),
        ({1, 2, 3, 4}, 1e-3, [1, 2, 3, 4], ["noise_rose"]),
    ],
    ids=["strong", "mild", "in every repeat"],
)
def test_a_short_burst_of_noise_is_left_out_or_named(spoiled, burst_v, expected, codes):
    takes, chance = [], np.random.default_rng(0)
    for repeat in (1, 2, 3, 4):
        recording = BENCH.recording(PROTOCOL, 10, repeat)
        recording.volts[:3, 1000:1400] += (repeat in spoiled) * chance.normal(0, burst_v, (3, 400))
        takes.append(Outline(demodulate(recording, PROTOCOL), PROTOCOL, repeat, homing=1))
    judged = Tally(takes, FlagCheck([], []), PROTOCOL, set(), {})
    assert kept(judged.depths[10]) == expected
    assert [finding.code for finding in repeat_findings(judged)] == codes


@pytest.mark.parametrize(
    ("fourth", "homed_first", "expected"),
    [
        ({"x_offset_mm": 0.5}, False, [1, 2, 5, 6]),
        ({"x_offset_mm": 0.5}, True, [1, 2, 3, 5, 6]),
        ({"x_offset_mm": 0.5, "depth_error_mm": 1}, False, [1, 2, 3, 5, 6]),
    ],
    ids=["shifted", "shifted after a homing", "of another shape"],
)
def test_a_shift_puts_the_traverse_before_it_in_doubt(fourth, homed_first, expected):
    takes = outlines({}, {}, {}, fourth, {}, {})
    for take in takes[3:]:
        take.homing += homed_first
    judged = Tally(takes, FlagCheck([], []), PROTOCOL, set(), {})
    assert kept(judged.depths[10]) == expected


def test_a_traverse_in_doubt_does_not_vouch_for_the_gap_between_the_directions():
    takes = outlines({}, {}, {}, {}, {"x_offset_mm": 0.5}, bench=replace(BENCH, lag_mm=0.5))
    two, four, five = (
        Tally(takes[:count], FlagCheck([], []), PROTOCOL, set(), {}) for count in (2, 4, 5)
    )
    assert kept(five.depths[10]) == [1, 2, 3]
    doubts_mm = [each.doubt_mm(each.depths[10]) for each in (two, four, five)]
    assert doubts_mm == pytest.approx([0.5, 0, 0.5], abs=0.01)


@pytest.mark.parametrize(
    ("gaps_mm", "doubted_mm"),
    [((0, 0, 0), []), ((0.5, 0.5, 0.5), []), ((0, 0.5, 0), [10]), ((0.5, 0, 0.5), [10])],
    ids=["no backlash", "backlash", "a stall", "a stall that cancels the backlash"],
)
def test_a_gap_between_the_directions_is_checked_unless_other_depths_share_it(gaps_mm, doubted_mm):
    protocol, takes = make_protocol([15, 10, 20], start_mm=-25, stop_mm=25, repeats=2), []
    for depth_mm, gap_mm in zip(protocol.scan.depths_mm, gaps_mm, strict=True):
        for repeat in (1, 2):
            recording = replace(BENCH, lag_mm=gap_mm / 2).recording(protocol, depth_mm, repeat)
            takes.append(Outline(demodulate(recording, protocol), protocol, len(takes), homing=1))
    judged = Tally(takes, FlagCheck([], []), protocol, set(), {})
    assert [mm for mm, depth in judged.depths.items() if judged.doubt_mm(depth)] == doubted_mm
    step = next_step(judged, homing=1)
    assert ([step.depth_mm] if step else []) == doubted_mm


def test_a_traverse_is_not_said_to_be_unlike_a_repeat_that_it_matches():
    changes = [{"x_offset_mm": mm} for mm in (0, 0, 0, 0, 0.2, 0, 0.2, 0, 0.08, 0)]
    reasons = {t.order: why for t, why in tally_of(*changes).depths[10].reasons.items()}
    assert reasons[5].startswith("it is unlike the other repeats: shifted by +0.2")
    assert reasons[7].startswith("it is close to one repeat that is kept")


def step_messages(depth_mm, *changes, bench=BENCH, homed=True, times_s=None):
    def timed(trace):
        return replace(trace, time_s=times_s and times_s[trace.repeat - 1])

    protocol = make_protocol([depth_mm], start_mm=-25, stop_mm=25, repeats=len(changes))
    takes = outlines(*changes, bench=bench, protocol=protocol, spoil=timed)
    for take in takes[1:]:
        take.homing += homed
    judged = Tally(takes, FlagCheck([], []), protocol, set(), {})
    assert judged.depths[depth_mm].kept == takes
    return [finding.message for finding in homing_step(judged)]


@pytest.mark.parametrize("repeats", [2, 4])
def test_a_small_loss_in_z_at_a_homing_is_named_with_its_size(repeats):
    (message,) = step_messages(20, {}, *[{"depth_error_mm": 0.25}] * (repeats - 1))
    assert float(message.split("changed by up to ")[1].split()[0]) == pytest.approx(0.25, abs=0.08)


def test_a_step_that_is_no_sign_of_lost_steps_is_not_named():
    def weaker(*shares):
        return [{"moment_v_mm2": BENCH.moment_v_mm2 * (1 - share)} for share in shares]

    assert step_messages(5, {}, {"depth_error_mm": 0.04}) == []  # the home switch's own scatter
    assert step_messages(30, *weaker(0, 0.008), bench=replace(BENCH, noise_v=1e-6)) == []
    assert step_messages(20, *weaker(0, 0.03, 0.04, 0.05)) == []  # it drifts throughout
    assert step_messages(20, *weaker(0, 0.03, 0.03, 0.03), homed=False) == []
    assert step_messages(20, *weaker(0, 0.03)) != []
    slowly = weaker(0, 0.02, 0.022, 0.024)
    assert step_messages(20, *slowly, times_s=[10, 40, 43, 46]) == []  # at one rate throughout
    assert step_messages(20, *slowly, times_s=[10, 20, 30, 40]) != []


def slip_messages(*offsets_mm, **trace_changes):
    changes = [{"x_offset_mm": mm} for mm in offsets_mm]
    takes = outlines(*changes, spoil=lambda trace: replace(trace, **trace_changes))
    judged = Tally(takes, FlagCheck([], []), PROTOCOL, set(), {})
    assert judged.kept == takes
    return [finding.message for finding in small_slip(judged)]


@pytest.mark.parametrize(
    ("before", "after", "between"),
    [(3, 3, "3 and 5"), (1, 2, "1 and 3"), (2, 2, "1 and 3"), (2, 3, "1 and 3"), (1, 6, "1 and 3")],
)
def test_a_loss_in_x_that_is_too_small_to_retake_is_named_with_its_size(before, after, between):
    (message,) = slip_messages(*[0] * before, *[0.13] * after)
    assert f"moved by 0.13 mm between repeats {between}" in message


def test_a_shift_that_is_no_sign_of_lost_steps_is_not_named():
    assert slip_messages(0, 0, 0, 0.07, 0.07, 0.07) == []  # the home switch's own scatter
    assert slip_messages(0, 0, 0.05, 0.05, -0.08, 0) == []  # this stage repeats no better
    assert slip_messages(0, 0, 0, 0.13, 0.13, 0.13, x_se_mm=0.026) == []  # a slow link


@pytest.mark.filterwarnings("error")
def test_repeats_with_no_signal_show_no_step():
    takes = outlines({}, {}, bench=replace(BENCH, moment_v_mm2=0))
    takes[1].homing += 1
    judged = Tally(takes, FlagCheck([], []), PROTOCOL, set(), {})
    judged.depths[10].kept = takes
    assert list(homing_step(judged)) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("draw", "seed"),
    [*((draws.any_run, s) for s in (610_002, 610_251, 1_940_075)), (draws.humming_run, 2_110_412)],
)
def test_a_beat_of_hum_is_not_taken_for_a_loss_in_z_or_x(tmp_path, draw, seed):
    codes = runs.codes(draw(seed).run(tmp_path))
    assert (codes[0], {"bench_changed", "lost_steps"} & set(codes)) == ("mains_hum", set())


def noise_codes(noise_by_depth_v, drive_hz=100, **scan):
    tables = {"drive": {"frequency_hz": drive_hz}}
    protocol = make_protocol(list(noise_by_depth_v), tables, repeats=4, **scan)
    takes = []
    for depth_mm, noise_v in noise_by_depth_v.items():
        for repeat in (1, 2, 3, 4):
            recording = replace(BENCH, noise_v=noise_v).recording(protocol, depth_mm, repeat)
            takes.append(Outline(demodulate(recording, protocol), protocol, len(takes), homing=1))
    judged = Tally(takes, FlagCheck([], []), protocol, set(), {})
    return [finding.code for finding in (*repeat_findings(judged), *high_noise(judged))]


@pytest.mark.parametrize(
    ("noise_by_depth_v", "codes"),
    [
        ({20: 2e-5, 15: 2e-5, 10: 2e-5}, []),
        ({20: 2e-5, 15: 2e-4, 10: 2e-4}, ["noise_rose"]),
        ({20: 5e-4, 10: 5e-4}, []),
        ({20: 2e-3, 10: 2e-3}, ["high_noise"]),
    ],
    ids=["quiet", "at most depths", "a poor bench", "from first to last"],
)
def test_noise_that_outlasts_a_depth_is_named(noise_by_depth_v, codes):
    assert noise_codes(noise_by_depth_v) == codes


@pytest.mark.parametrize(
    ("noise_by_depth_v", "codes"),
    [({20: 2e-5, 5: 2e-5}, []), ({3: 2e-5}, []), ({20: 2e-5, 5: 2e-3}, ["noise_rose"])],
    ids=["quiet", "steep alone", "noisy"],
)
@pytest.mark.parametrize("speed_mm_s", [20, 30, 40])
def test_a_coarse_grid_neither_passes_for_noise_nor_hides_it(noise_by_depth_v, codes, speed_mm_s):
    assert noise_codes(noise_by_depth_v, drive_hz=37, speed_mm_s=speed_mm_s) == codes


@pytest.mark.parametrize(("taken", "is_spent"), [(34, False), (35, True)])
def test_a_depth_of_many_repeats_may_retake_a_quarter_of_them(taken, is_spent):
    protocol = make_protocol([10], start_mm=-25, stop_mm=25, repeats=28)
    trace = outlines({})[0].trace
    takes = [Outline(trace, protocol, order, homing=1) for order in range(taken)]
    assert Tally(takes, FlagCheck([], []), protocol, set(), {}).depths[10].is_spent == is_spent
