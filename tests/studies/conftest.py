import json

import pytest


@pytest.fixture
def study(cli):
    def call(*arguments):
        printed = cli("study", *arguments, "--json")
        assert printed.status == 0, printed.err
        return json.loads(printed.out)

    return call
