"""Chromium, as this system has it installed."""

import os
import shutil

import pytest

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def launch(playwright):
    """Start Chromium. Without one, a test is skipped, or fails where CI is set."""
    path = shutil.which("chromium") or shutil.which("google-chrome")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium or google-chrome")
    return playwright.chromium.launch(executable_path=path, args=OFFLINE)
