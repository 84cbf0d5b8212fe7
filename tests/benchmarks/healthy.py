"""Random protocols on healthy benches: all must finish, with next to no retakes."""

import tempfile
from collections import Counter
from pathlib import Path

from tests import draws, runs

SEEDS = range(5_510_000, 5_510_300)
SCANT_SEEDS = range(5_520_000, 5_520_300)
HUMMING_SEEDS = range(5_530_000, 5_530_300)
FEW_CHANNEL_SEEDS = range(5_540_000, 5_540_300)
BLAME = frozenset({"bench_changed", "lost_steps", "repeats_disagree"})
TO_TRACE = ("blamed", "model_mismatch")


def outcome(draw):
    with tempfile.TemporaryDirectory() as folder:
        run = draw.run(Path(folder))
        counts, taken = run.summary["traverses"], len(runs.journal(run.folder, "traverse"))
        return Counter(
            complete=run.summary["status"] == "complete",
            planned=counts["planned"],
            retried=counts["retried"],
            confirming=max(taken - counts["planned"] - run.summary["set_aside"], 0),
            passed=run.passed,
            blamed=not BLAME.isdisjoint(runs.codes(run)),
        ) + Counter(runs.codes(run)[:1] if not run.passed else [])


def measure():
    yield from _rows(map(draws.any_run, SEEDS), len(SEEDS))
    for kind, draw, seeds in (
        ("scant", draws.scant_run, SCANT_SEEDS),
        ("humming", draws.humming_run, HUMMING_SEEDS),
        ("few-channel", draws.few_channel_run, FEW_CHANNEL_SEEDS),
    ):
        for what, *rest in _rows(map(draw, seeds), len(seeds)):
            yield f"{what}, of the {kind} runs", *rest


def _rows(drawn, count):
    outcomes = {draw.seed: outcome(draw) for draw in drawn}
    total = sum(outcomes.values(), Counter())
    yield "Runs that completed", f"{total['complete']} of {count}", "all"
    counted = ("complete", "planned", "retried", "confirming", "passed", "blamed")
    failed = ", ".join(f"{count} {code}" for code, count in total.items() if code not in counted)
    yield "Verdicts", f"{total['passed']} pass; {failed}", ""
    yield "Runs warned of a change, lost steps or unlike repeats", str(total["blamed"]), ""
    odd = [seed for seed, o in outcomes.items() if not o["complete"] or any(map(o.get, TO_TRACE))]
    yield "Seeds of runs that stopped, were so warned, or did not fit the model", str(odd), ""
    for key, what, target in (
        ("retried", "Traverses set aside and taken again", "under 1 %"),
        ("confirming", "Further traverses that settled a doubt and were kept", ""),
    ):
        share = total[key] / total["planned"]
        yield what, f"{total[key]} of {total['planned']} ({share:.2%})", target
