"""Agreement between repeats, on recordings that are made without the emulator."""

from dataclasses import replace

import numpy as np
import pytest

from tankctl.analysis.profiles.agreement import agreement
from tankctl.analysis.profiles.index_flag import FlagCheck, Reading
from tankctl.analysis.profiles.outline import Outline
from tankctl.analysis.signal.demodulation import demodulate
from tests.analysis.synthetic import Bench, make_protocol

PROTOCOL = make_protocol([10], start_mm=-25, stop_mm=25)
BENCH = Bench(rate_hz=2000)


def outlines(*changes, bench=BENCH, protocol=PROTOCOL, spoil=None):
    """Make a traverse for each dict of changes to the bench, in alternate directions."""
    depth_mm, made = protocol.scan.depths_mm[0], []
    for repeat, change in enumerate(changes, start=1):
        trace = demodulate(replace(bench, **change).recording(protocol, depth_mm, repeat), protocol)
        made.append(Outline(spoil(trace) if spoil else trace, protocol, repeat, homing=1))
    return made


def beating(size_v, per_mm, phase):
    """Return what adds hum to a trace, alike on all channels and in a new phase for each repeat."""

    def beat(trace):
        hum = size_v * np.exp(1j * (per_mm * trace.x_mm + phase * trace.repeat))
        return replace(trace, volts=trace.volts + hum.real, quadrature=trace.quadrature + hum.imag)

    return beat


def kept(judged):
    return [outline.trace.repeat for outline in judged.kept]


@pytest.mark.parametrize(
    "odd",
    [
        {"x_offset_mm": 0.3},
        {"depth_error_mm": 0.4},
        {"gains": (1, 0.8, 1)},
        {"moment_v_mm2": 0},
        {"noise_v": 2e-4},
        {"range_v": 0.03, "offset_v": 0.2},
    ],
    ids=str,
)
@pytest.mark.parametrize("place", [2, 4])
def test_one_odd_traverse_is_left_out(odd, place):
    judged = agreement(outlines(*[odd if n == place else {} for n in range(6)]))
    assert kept(judged) == [n + 1 for n in range(6) if n != place]
    assert not judged.bench_changed


def test_each_traverse_has_its_shift_and_how_far_it_stands_out():
    five = outlines({}, {}, {"x_offset_mm": 0.6}, {}, {})
    shifts_mm, _, _, scores, _ = zip(*map(agreement(five).standing, five), strict=True)
    assert shifts_mm == pytest.approx([0, 0, 0.6, 0, 0], abs=0.01)
    assert scores[2] > 3 > 1 > scores[4]


@pytest.mark.parametrize(
    ("depth_mm", "stop_mm", "at_mm", "lost_mm"),
    [(10, 25, 15, 0.6), (20, 25, 18, 0.5), (15, 25, 24, 2), (15, 40, 37, 0.5)],
)
def test_a_stall_part_way_shows_though_the_peak_is_in_place(depth_mm, stop_mm, at_mm, lost_mm):
    def stall(trace):
        places = trace.x_mm - np.clip(trace.x_mm - at_mm, 0, lost_mm)
        late = np.array([np.interp(places, trace.x_mm, row) for row in trace.volts])
        return replace(trace, volts=late) if trace.repeat == 3 else trace

    protocol = make_protocol([depth_mm], start_mm=stop_mm - 50, stop_mm=stop_mm)
    assert kept(agreement(outlines(*[{}] * 5, protocol=protocol, spoil=stall))) == [1, 2, 4, 5]


@pytest.mark.parametrize("repeat", [3, 4], ids=["forward", "back"])
def test_a_stall_shows_in_a_tail_whose_slope_from_point_to_point_is_within_the_noise(repeat):
    def stall(trace):
        way = trace.direction
        places = trace.x_mm - way * np.clip(way * trace.x_mm - 25, 0, 1)
        late = np.array([np.interp(places, trace.x_mm, row) for row in trace.volts])
        return replace(trace, volts=late) if trace.repeat == repeat else trace

    protocol = make_protocol([3], start_mm=-40, stop_mm=40)
    made = outlines(*[{"noise_v": 2e-5}] * 6, protocol=protocol, spoil=stall)
    assert kept(agreement(made)) == [n for n in range(1, 7) if n != repeat]


@pytest.mark.parametrize("repeat", [1, 2], ids=["forward", "back"])
def test_a_stall_to_the_end_shows_though_it_flattens_a_faint_slope(repeat):
    def stall(trace):
        way = trace.direction
        places = way * np.minimum(way * trace.x_mm, 33)
        late = np.array([np.interp(places, trace.x_mm, row) - row for row in calm.trace.volts])
        return replace(trace, volts=trace.volts + late) if trace.repeat == repeat else trace

    protocol = make_protocol([3], start_mm=-40, stop_mm=40)
    calm = outlines(*[{"noise_v": 0}] * 2, protocol=protocol)[repeat - 1]
    noisy = [{"noise_v": 6e-5}] * 2
    assert kept(agreement(outlines(*noisy, protocol=protocol))) == [1, 2]
    assert kept(agreement(outlines(*noisy, protocol=protocol, spoil=stall))) == []


def test_a_steady_mix_of_the_signals_out_of_phase_is_not_taken_for_noise():
    def load(trace):
        mixed = 0.05 * trace.volts[::-1] - 0.02 * trace.volts + 1e-3
        return replace(trace, quadrature=trace.quadrature + mixed)

    made = outlines({}, {}, {"x_offset_mm": 0.2}, {}, {}, spoil=load)
    assert kept(agreement(made)) == [1, 2, 4, 5]


@pytest.mark.parametrize("phase", np.arange(6) / 2)
def test_hum_is_allowed_for_though_it_cancels_out_of_phase_between_the_directions(phase):
    def beat(trace):
        hum = 2e-4 * np.exp(1j * (trace.direction * trace.x_mm + phase * trace.repeat))
        return replace(trace, volts=trace.volts + hum.real, quadrature=trace.quadrature + hum.imag)

    assert kept(agreement(outlines({}, {}, spoil=beat))) == [1, 2]


@pytest.mark.parametrize("per_mm", [0.15, 0.3])
@pytest.mark.parametrize("phase", np.arange(6) / 2)
def test_a_beat_about_as_wide_as_the_peak_is_allowed_for(per_mm, phase):
    first, _, third = outlines({}, {}, {}, spoil=beating(2e-4, per_mm, phase))
    assert third.against(first).score < 1


def test_a_short_deep_scan_with_no_hum_still_shows_a_small_shift():
    protocol = make_protocol([25], start_mm=-10, stop_mm=16)
    changes = [{"x_offset_mm": mm, "noise_v": 6e-5} for mm in (0, 0, 0.5, 0, 0)]
    assert kept(agreement(outlines(*changes, protocol=protocol))) == [1, 2, 4, 5]


def test_faint_hum_does_not_hide_the_shift_of_a_deep_peak():
    protocol = make_protocol([30], start_mm=-12, stop_mm=12, bidirectional=False)
    changes = [{"x_offset_mm": mm} for mm in (0.6, 0, 0)]
    made = outlines(*changes, protocol=protocol, spoil=beating(3e-6, per_mm=1, phase=2))
    assert kept(agreement(made)) == [2, 3]


@pytest.mark.parametrize("phase", np.arange(1, 6) / 2)
def test_a_beat_as_long_as_the_scan_is_not_taken_for_the_shift_of_a_deep_peak(phase):
    protocol = make_protocol([30], start_mm=-24, stop_mm=24, bidirectional=False)
    made = outlines(*[{}] * 4, protocol=protocol, spoil=beating(2e-5, 0.08, phase))
    assert max(made[n + 1].against(made[n]).score for n in range(3)) < 1


def test_a_brief_dropout_on_one_ring_shows_though_nothing_has_moved():
    def drop_out(trace):
        volts = trace.volts.copy()
        volts[2, np.abs(trace.x_mm) < 0.5] *= 0.9
        return replace(trace, volts=volts) if trace.repeat == 3 else trace

    assert kept(agreement(outlines(*[{}] * 5, spoil=drop_out))) == [1, 2, 4, 5]


@pytest.mark.parametrize("odd", [{"depth_error_mm": 15}, {"moment_v_mm2": 0.05}], ids=str)
@pytest.mark.parametrize("leak", [0.03, -0.08])
def test_a_gross_difference_is_not_taken_for_noise_where_the_signal_leaks_out_of_phase(odd, leak):
    def delay(trace):
        return replace(trace, quadrature=trace.quadrature + leak * trace.volts)

    protocol = make_protocol([10], start_mm=-10, stop_mm=10, bidirectional=False)
    assert kept(agreement(outlines(odd, {}, {}, protocol=protocol, spoil=delay))) == [2, 3]


def test_a_gain_that_drifts_during_each_traverse_does_not_set_the_directions_apart():
    def drift(trace):
        traverses_gone = trace.repeat + trace.direction * trace.x_mm / 100
        return replace(trace, volts=trace.volts * (1 + 0.02 * traverses_gone))

    protocol = make_protocol([10], start_mm=-50, stop_mm=50)
    assert kept(agreement(outlines({}, {}, protocol=protocol, spoil=drift))) == [1, 2]


def test_the_ripple_of_hum_on_a_flat_tail_is_not_taken_for_a_stall():
    protocol = make_protocol([3], {"drive": {"frequency_hz": 52}}, start_mm=-40, stop_mm=40)
    phases = [{"phase_cycles": 0.19 * n} for n in range(6)]
    made = outlines(*phases, bench=replace(BENCH, hum_v=1e-3), protocol=protocol)
    assert max(made[n + 2].against(made[n]).score for n in range(4)) < 1


def test_where_two_disagree_a_third_decides():
    first, second, third = outlines({"depth_error_mm": 1}, {}, {})
    assert kept(agreement([first, second])) == []
    assert kept(agreement([first, second, third])) == [2, 3]


def test_a_stall_that_cancels_the_backlash_does_not_pass_for_the_true_place():
    five = outlines({}, {}, {"x_offset_mm": -0.6}, {}, {}, bench=replace(BENCH, lag_mm=0.3))
    stalled, back = five[2], five[3]
    assert abs(stalled.against(back).shift_mm) < 0.05
    assert kept(agreement(five[:4])) == [2, 4]
    assert kept(agreement(five)) == [1, 2, 4, 5]


def test_backlash_is_allowed_for_and_measured():
    four = outlines({}, {}, {}, {}, bench=replace(BENCH, lag_mm=0.5))
    assert not agreement(four).directions_differ
    assert kept(agreement(four)) == [1, 2, 3, 4]
    assert agreement(four).gap_mm == pytest.approx(1, abs=0.01)


def test_traverses_that_show_no_slope_say_nothing_of_the_backlash():
    judged = agreement(outlines({}, {}, spoil=lambda trace: replace(trace, volts=0 * trace.volts)))
    assert (kept(judged), judged.gap_limit_mm > 4) == ([1, 2], True)


def test_directions_too_far_apart_for_backlash_are_said_to_differ():
    assert agreement(outlines({}, {}, {}, {}, bench=replace(BENCH, lag_mm=2.5))).directions_differ


def test_slow_drift_is_allowed_for():
    drifting = [
        {"x_offset_mm": 0.04 * n, "depth_error_mm": 0.05 * n, "moment_v_mm2": 0.85 + 0.02 * n}
        for n in range(10)
    ]
    judged = agreement(outlines(*drifting))
    assert (len(judged.kept), judged.bench_changed) == (10, False)


def test_a_slight_change_of_depth_is_allowed_for_where_the_rings_peak_sharply():
    protocol = make_protocol([5], start_mm=-25, stop_mm=25)
    sinking = [{"depth_error_mm": 0.05 * n} for n in range(4)]
    assert kept(agreement(outlines(*sinking, protocol=protocol))) == [1, 2, 3, 4]


def test_a_steep_profile_on_a_coarse_grid_is_not_noise():
    protocol = make_protocol(
        [4], {"drive": {"frequency_hz": 37}}, start_mm=-30, stop_mm=30, speed_mm_s=40
    )
    phases = [{"phase_cycles": 0.19 * n} for n in range(5)]
    phases[2]["x_offset_mm"] = 0.5
    made = outlines(*phases, protocol=protocol)
    assert kept(agreement(made)) == [1, 2, 4, 5]
    assert made[0].trace.noise.level_v.max() < 1e-5


@pytest.mark.parametrize(
    ("change", "expected"), [({"x_offset_mm": 0.5}, 9), ({"moment_v_mm2": 0.1}, 4)], ids=str
)
def test_newer_traverses_do_not_overrule_older_ones(change, expected):
    judged = agreement(outlines(*[{}] * 4, *[change] * 5))
    assert (kept(judged), judged.bench_changed) == (list(range(1, expected + 1)), True)


@pytest.mark.parametrize(
    ("second", "homing", "changed"),
    [({}, 2, True), ({}, 1, False), ({"depth_error_mm": 1}, 2, False)],
    ids=["borne out", "from one homing", "unlike"],
)
def test_a_first_pair_that_agrees_is_not_overruled_in_silence(second, homing, changed):
    six = outlines({}, second, *[{"depth_error_mm": 2}] * 4)
    six[1].homing = homing
    judged = agreement(six)
    assert (kept(judged), judged.bench_changed) == ([3, 4, 5, 6], changed)


@pytest.mark.parametrize(
    ("places", "expected", "changed"),
    [
        ("x..x", [1, 2], False),
        (".xx.", [1, 2], False),
        (".xx..", [0, 3, 4], False),
        ("..x.xx", [0, 1, 2, 3, 4, 5], True),
    ],
    ids=["a like stall later", "in doubt", "the first place goes on", "a change comes to stay"],
)
def test_two_places_that_both_come_back(places, expected, changed):
    made = outlines(*[{"x_offset_mm": 0.8 * (each == "x")} for each in places for _ in "fb"])
    judged = agreement(made[::2])
    assert [repeat // 2 for repeat in kept(judged)] == expected
    assert judged.bench_changed == changed


@pytest.mark.parametrize(("before", "expected"), [(1.4, [1, 2, 3]), (0.1, [4, 6])])
def test_the_directions_are_not_taken_from_the_two_sides_of_a_large_change(before, expected):
    made = outlines(*[{"moment_v_mm2": before * BENCH.moment_v_mm2}] * 3, {}, {}, {})
    judged = agreement([*made[:4], made[5]])  # forward only before it, and back after it
    assert (kept(judged), judged.bench_changed) == (expected, True)


@pytest.mark.parametrize(
    ("places_mm", "changed"), [((0.04, 0, 0.16, 0.12), False), ((0, 0, 0.18, 0.18), True)]
)
def test_a_change_must_show_in_more_than_the_one_pair_across_it(places_mm, changed):
    both_ways = [change for mm in places_mm for change in ({"x_offset_mm": mm},) * 2]
    judged = agreement(outlines(*both_ways)[::2])
    assert (len(judged.kept), judged.bench_changed) == (4, changed)


def test_traverses_without_signal_do_not_outvote_later_ones_with_it():
    assert kept(agreement(outlines(*[{"moment_v_mm2": 0}] * 4, *[{}] * 4))) == [5, 6, 7, 8]


def test_a_change_that_passes_is_left_out_though_it_was_repeated():
    judged = agreement(outlines(*[{}] * 4, *[{"x_offset_mm": 0.5}] * 4, {}, {}))
    assert (kept(judged), judged.bench_changed) == ([1, 2, 3, 4, 9, 10], False)


@pytest.mark.parametrize(("noise_v", "first_kept"), [(1e-4, 1), (2e-3, 4)])
def test_a_quieter_room_costs_only_traverses_that_were_grossly_noisy(noise_v, first_kept):
    judged = agreement(outlines(*[{"noise_v": noise_v}] * 3, {}, {}))
    assert kept(judged) == list(range(first_kept, 6))


@pytest.mark.parametrize("before", [1, 2, 3])
def test_one_stall_that_shifts_a_traverse_each_way_does_not_widen_the_limits(before):
    judged = agreement(outlines(*[{}] * before, *[{"x_offset_mm": 0.4}] * 2, {}, {}))
    assert judged.leniency == 1
    assert not {before + 1, before + 2} & set(kept(judged))


def test_five_traverses_on_rippled_water_are_enough_to_widen_the_limits():
    def ripple(trace):
        wave = np.sin(1.1 * trace.x_mm + 1.5 * trace.repeat)
        return replace(trace, volts=trace.volts * (1 + 0.012 * wave))

    judged = agreement(outlines(*[{}] * 5, spoil=ripple))
    assert (len(judged.kept), judged.leniency > 2) == (5, True)


def test_a_bench_that_never_repeats_closely_keeps_its_traverses():
    jitter_mm = [0, 0.2, 0.2, 0, 0.4, -0.2, 0.2, 0]
    judged = agreement(outlines(*[{"x_offset_mm": mm} for mm in jitter_mm]))
    assert (len(judged.kept), judged.leniency > 2) == (8, True)


@pytest.mark.parametrize(
    ("places", "slipped", "in_place"),
    [
        ([(0, 3.0), (0, 3.0), (0, 3.0)], set(), set()),
        ([(0, 3.0), (0, 3.0), (1, 3.02), (1, 3.02)], set(), {0, 2}),
        ([(0, 3.0), (1, 3.0), (1, 3.0), (1, 3.4), (2, 3.0)], {2, 3}, {1}),
        ([(0, 3.5), (0, 3.5), (1, 3.0), (2, 3.0)], {0, 1}, set()),
        ([(0, 3.0), (1, 3.0), (1, None), (2, 3.0)], {1, 2}, set()),
        ([(0, 3.5), (1, 3.0), (2, 3.0), (3, 3.5)], {0, 3}, set()),
        ([(0, 3.0), (0, 3.0), (1, 3.5), (2, 3.5), (3, 3.0), (4, 3.0)], set(), {0}),
    ],
    ids=["one homing", "two", "lost midway", "lost on the approach", "jammed", "twice", "regained"],
)
def test_the_flag_vouches_only_for_what_lies_between_two_right_readings(places, slipped, in_place):
    readings = [Reading(order, homing, 1, x_mm) for order, (homing, x_mm) in enumerate(places)]
    check = FlagCheck([], readings)
    assert (check.slipped, check.in_place) == (slipped, in_place)


@pytest.mark.parametrize(("later_mm", "disagree"), [(3.12, False), (3.5, True)])
def test_a_flag_that_comes_back_at_two_places_vouches_for_neither_in_silence(later_mm, disagree):
    places_mm = [3.0, 3.0, later_mm, later_mm]
    check = FlagCheck([], [Reading(n, n, 1, x_mm) for n, x_mm in enumerate(places_mm)])
    assert (check.slipped, check.homings_disagree) == (set(), disagree)


@pytest.mark.parametrize("flat_share", [0.3, 0.7, 1])
def test_a_channel_that_goes_quite_flat_can_still_be_compared(flat_share):
    def flatten(trace):
        volts, quadrature = trace.volts.copy(), trace.quadrature.copy()
        first = round((1 - flat_share) * volts.shape[1])
        volts[1, first:] = quadrature[1, first:] = 0
        return replace(trace, volts=volts, quadrature=quadrature)

    judged = agreement(outlines(*[{"noise_v": 1e-3}] * 4, spoil=flatten))
    assert kept(judged) == [1, 2, 3, 4]
