import json

import pytest


@pytest.fixture
def eeg(cli):
    def call(*arguments):
        printed = cli("eeg", *arguments, "--json")
        assert printed.status == 0, printed.err
        return json.loads(printed.out)

    return call


@pytest.fixture
def refusal(cli):
    def call(*arguments):
        printed = cli("eeg", *arguments, "--json")
        assert (printed.status, printed.out) == (2, "")
        return printed.err

    return call


@pytest.fixture
def mne():
    pytest.importorskip("mne")
