"""Reading the recorded Grbl transcripts."""

import json


def read_transcript(shared, number):
    (path,) = (shared / "hardware").glob(f"*/{number:02d}_*.jsonl")
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]


def is_reply(record):
    return "data" in record and record["from"] != "host"
