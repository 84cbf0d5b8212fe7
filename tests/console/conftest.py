import pytest

from tankctl.config.loading import SHIPPED
from tankctl.console.server import serve
from tests.console.client import Client
from tests.processes import served


@pytest.fixture
def doors(tmp_path):
    """A console in this process, on a rig that is not there: its own client and a watcher's."""
    (tmp_path / "runs").mkdir()
    rig = tmp_path / "rig.toml"
    rig.write_bytes((SHIPPED / "rigs" / "example.toml").read_bytes())
    with serve(rig, tmp_path / "runs", 0, "127.0.0.1") as addresses:
        yield [Client(address) for address in addresses]


@pytest.fixture
def client(doors):
    return doors[0]


@pytest.fixture
def bench(tmp_path):
    with served(tmp_path) as folder:
        yield folder


@pytest.fixture
def flags(bench, tmp_path):
    return ("--rig", bench / "rig.toml", "--runs", tmp_path / "runs")
