import pytest
import wakepy

from tankctl.host.awake import keep_awake


@pytest.mark.parametrize(("system", "mode"), [("win32", "presenting"), ("linux", "running")])
def test_the_screen_is_kept_on_only_where_standby_follows_it(mocker, monkeypatch, system, mode):
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "yes")
    mocker.patch("tankctl.host.awake.sys", platform=system)
    with keep_awake() as agreed:
        assert (agreed, wakepy.current_mode().name) == (True, f"keep.{mode}")
