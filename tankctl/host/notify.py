"""Notifications go through apprise. Nothing here raises, and no URL is ever repeated."""

import threading
from collections.abc import Sequence
from importlib.util import find_spec

GIVE_UP_S = 20.0


def notify_problem(urls: Sequence[str]) -> str | None:
    """Say, before a run, what will keep its notifications from being sent."""
    if not urls:
        return None
    if find_spec("apprise") is None:
        return "No notification will be sent. Install tankctl with its extra `notify`."
    import apprise

    for number, url in enumerate(urls, start=1):
        if not apprise.Apprise().add(url):
            return f"Notification URL {number} is not one that apprise knows. Check its form."
    return None


def notify(urls: Sequence[str], title: str, body: str, *, failure: bool) -> bool:
    """Send a message to every URL, and return False if any failed."""
    sent: list[object] = []

    def send() -> None:
        try:
            import apprise

            sent.append(
                apprise.Apprise(list(urls)).notify(
                    body,
                    title,
                    apprise.NotifyType.FAILURE if failure else apprise.NotifyType.SUCCESS,
                    body_format=apprise.NotifyFormat.TEXT,
                )
            )
        except Exception:
            sent.append(False)

    if not urls:
        return True
    sender = threading.Thread(target=send, daemon=True)
    sender.start()
    sender.join(GIVE_UP_S)
    return bool(sent and sent[0])
