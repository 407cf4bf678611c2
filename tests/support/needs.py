"""The only way to skip a test, as a pytest plugin: any other skip fails.

If NEUROMOD_MAY_LACK is set, it lists all that this machine may lack, with commas between.
"""

import os
import re

import pytest


def lacks(thing: str, why: str) -> None:
    pytest.skip(f"lacks {thing}: {why}")


def needs(present: bool, thing: str, why: str) -> pytest.MarkDecorator:
    return pytest.mark.skipif(not present, reason=f"lacks {thing}: {why}")


def fail_if_unexpected(report) -> None:
    if not report.skipped:
        return
    reason = report.longrepr[2]
    lacking = re.match(r"Skipped: lacks (\w+):", reason)
    allowed = os.environ.get("NEUROMOD_MAY_LACK")
    if not lacking or (allowed is not None and lacking[1] not in allowed.split(",")):
        report.outcome, report.longrepr = "failed", f"This skip is unexpected. {reason}"


@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    fail_if_unexpected((yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    fail_if_unexpected((yield).get_result())
