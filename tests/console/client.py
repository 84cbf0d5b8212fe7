"""A console as a real process, and a client that speaks to it as its page does."""

import json
import re
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import parse_qsl, urlencode, urlsplit

from tests.processes import started, wait_for


class Client:
    def __init__(self, address, process=None):
        self.address, self.process = address, process
        self.port, self.token = urlsplit(address).port, dict(parse_qsl(urlsplit(address).query))

    def send(self, method, path, query=None, body=None, headers=None):
        """Return the reply, with its body as `text`. The query is sent as given."""
        connection = HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request(method, f"/{path}?{urlencode(query or {})}", body, headers or {})
            reply = connection.getresponse()
            reply.text = reply.read().decode()
            return reply
        finally:
            connection.close()

    def try_get(self, path, /, **query):
        return self.send("GET", path, query | self.token)

    def try_post(self, path, /, **body):
        return self.send("POST", path, self.token, json.dumps(body))

    def get(self, path, /, **query):
        return _value(self.try_get(path, **query))

    def post(self, path, /, **body):
        return _value(self.try_post(path, **body))

    def job_when(self, kind, condition):
        """Keep a page's presence up until a job's view meets the condition, and return the view."""

        def met():
            view = self.post("present")[kind]
            assert condition(view) or view["active"], view
            return condition(view) and view

        return wait_for(met)

    def drive_live(self):
        self.post("begin", kind="live", protocol="smoke")
        self.post("drive", on=True)
        self.job_when("live", lambda view: (view.get("live") or {}).get("drive_on"))


def _value(reply):
    assert reply.status == 200, reply.text
    return json.loads(reply.text)


@contextmanager
def console(*flags):
    """Yield a client for each address that `tankctl console` prints."""
    with started("console", "--no-open", *flags) as process:
        said = ""
        while "Ctrl-C" not in said:
            said += (line := process.stdout.readline())
            assert line, said
        yield [Client(address, process) for address in re.findall(r"http://\S+", said)]
