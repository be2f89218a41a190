"""A pytest plugin that runs only the cases named in $CASES, and appends their outcomes to $OUTCOMES."""

import json
import os


def pytest_collection_modifyitems(items):
    wanted = set(os.environ["CASES"].split())
    items[:] = [item for item in items if item.originalname in wanted]


def pytest_runtest_logreport(report):
    if report.when != "call" and report.passed:
        return
    name = report.nodeid.split("::")[1].split("[")[0]
    with open(os.environ["OUTCOMES"], "a", encoding="utf-8") as outcomes:
        print(json.dumps([name, report.outcome, report.longreprtext]), file=outcomes)
