"""What a run takes next, and when it homes first."""

from dataclasses import replace

import pytest

from tankctl.analysis.profiles.index_flag import FlagCheck, Reading
from tankctl.analysis.profiles.outline import Outline
from tankctl.analysis.profiles.tally import Tally
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.sequencer.next_step import Step, next_step
from tests.analysis.synthetic import make_protocol
from tests.analysis.test_agreement import BENCH, PROTOCOL, kept, outlines
from tests.sequencer.test_rules import tally_of

TWO_REPEATS = make_protocol([10], start_mm=-25, stop_mm=25, repeats=2)
BACKLASH = replace(BENCH, lag_mm=0.3)


def with_flag(trace):
    return replace(trace, has_index=True, index_mm=3.0)


@pytest.mark.parametrize(
    ("last", "homes"), [({}, False), ({"depth_error_mm": 1}, True)], ids=["agrees", "disagrees"]
)
def test_a_traverse_that_disagrees_leads_to_a_homing(last, homes):
    step = next_step(tally_of({}, {}, {}, {}, last, repeats=8), homing=1, centre_measured=True)
    assert (step.repeat, step.home_first) == (6, homes)


@pytest.mark.parametrize(
    ("first", "homes"),
    [({}, False), ({"x_offset_mm": 0.5}, True), *(({"noise_v": v}, True) for v in (2e-3, 1e-2))],
    ids=["centred", "off centre", "a vague peak", "no clear peak"],
)
def test_the_first_approach_is_repeated_unless_the_peak_is_at_a_measured_centre(first, homes):
    assert next_step(tally_of(first), homing=1, centre_measured=True).home_first == homes
    assert next_step(tally_of(first), homing=1, centre_measured=False).home_first


def homes_at_second_depth(*changes, repeats=2, bench=BENCH):
    """The first depth spans two homings, and each change is a traverse at the second."""
    protocol = make_protocol([10, 15], start_mm=-25, stop_mm=25, repeats=repeats)
    takes = outlines(*[{}] * repeats, bench=bench, protocol=protocol)
    takes[0].homing = 0
    for number, change in enumerate(changes, start=repeats + 1):
        settings = {key: value for key, value in change.items() if key != "homing"}
        trace = demodulate(replace(bench, **settings).recording(protocol, 15, number), protocol)
        takes.append(Outline(trace, protocol, number, change.get("homing", 1)))
    judged = Tally(takes, FlagCheck([], []), protocol, set(), {})
    assert judged.kept == takes
    return next_step(judged, takes[-1].homing).home_first


@pytest.mark.parametrize(
    ("change", "homes"),
    [
        ({}, False),
        ({"x_offset_mm": 0.2}, True),
        ({"noise_v": 1e-3}, True),
        ({"x_offset_mm": 30}, True),
    ],
    ids=["in place", "moved", "a vague peak", "no whole peak"],
)
def test_a_new_depth_is_approached_twice_unless_its_peak_is_where_the_last_was(change, homes):
    assert homes_at_second_depth(change) == homes


def test_a_new_depth_is_approached_no_more_than_twice():
    moved = {"x_offset_mm": 0.3}
    assert not homes_at_second_depth(moved, moved | {"homing": 2}, repeats=4)


@pytest.mark.parametrize("repeats", [2, 3])
def test_backlash_is_not_taken_for_a_stall_between_depths(repeats):
    assert not homes_at_second_depth({}, repeats=repeats, bench=BACKLASH)


@pytest.mark.parametrize(("first", "homes"), [({}, False), ({"noise_v": 1e-2}, True)])
def test_a_traverse_that_is_set_aside_does_not_vouch_for_the_way_from_home(first, homes):
    takes = outlines(first, {}, bench=replace(BENCH, x_offset_mm=0.5))
    takes[1].homing += 1
    judged = Tally(takes, FlagCheck([], []), PROTOCOL, set(), {})
    assert next_step(judged, takes[1].homing).home_first == homes


def test_a_depth_is_not_done_until_each_direction_has_a_traverse_that_is_kept():
    judged = tally_of({}, {"depth_error_mm": 1}, {}, repeats=2)
    assert kept(judged.depths[10].agreement) == [1, 3]
    assert next_step(judged, homing=1).direction == -1


@pytest.mark.parametrize(("homings", "homes"), [((1, 1), True), ((1, 2), False)])
def test_the_flags_place_is_confirmed_by_a_second_homing_early_in_the_run(homings, homes):
    takes = outlines({}, {}, spoil=with_flag)
    for take, homing in zip(takes, homings, strict=True):
        take.homing = homing
    closing = Reading(order=3, homing=homings[-1], direction=1, x_mm=3.0)
    judged = Tally(takes, FlagCheck(takes, [closing]), PROTOCOL, set(), {})
    assert next_step(judged, homings[-1]).home_first == homes


def test_the_flag_is_read_each_way_and_once_more_before_its_second_homing():
    takes = outlines({}, {}, spoil=with_flag)
    after_one, after_two = (
        next_step(Tally(so_far, FlagCheck(so_far, []), PROTOCOL, set(), {}), homing=1)
        for so_far in (takes[:1], takes)
    )
    assert after_one == Step(10, repeat=2, direction=-1, home_first=False)
    assert after_two == Step(10, repeat=None, direction=1, home_first=False)


def test_a_peak_that_was_set_aside_bears_out_no_other():
    moved = {"x_offset_mm": 0.5}
    judged = tally_of(moved | {"depth_error_mm": 1}, moved, moved)
    assert kept(judged.depths[10]) == [2, 3]
    assert next_step(judged, homing=1).home_first


def test_a_gap_between_the_directions_is_checked_from_a_new_homing():
    takes = outlines({}, {}, bench=BACKLASH)
    takes[1].homing = 2
    judged = Tally(takes, FlagCheck([], []), TWO_REPEATS, set(), {})
    assert next_step(judged, homing=2) == Step(10, repeat=3, direction=1, home_first=True)


def test_a_gap_needs_no_check_where_the_flag_vouches_for_both_directions():
    takes = outlines({}, {}, bench=BACKLASH, spoil=with_flag)
    passes = [Reading(3, 1, 1, 3.0), Reading(4, 2, 1, 3.0), Reading(5, 2, -1, 3.0)]
    judged = Tally(takes, FlagCheck(takes, passes), TWO_REPEATS, set(), {})
    assert next_step(judged, homing=2) is None


def test_a_gap_that_stays_open_does_not_outlast_the_budget():
    changes = [{}, {}, {}, {"depth_error_mm": 1}, {}, {"depth_error_mm": 2}, {}]
    takes = outlines(*changes, bench=BACKLASH)
    judged = Tally(takes, FlagCheck([], []), TWO_REPEATS, set(), {})
    assert judged.gap_is_open(judged.depths[10])
    assert next_step(judged, homing=1) is None
