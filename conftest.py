"""Have nbval skip a chapter whose data cannot be reached, and say why."""

import pytest


@pytest.hookimpl(trylast=True)  # after -k, so that a chapter left out fetches nothing
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    for chapter in {item.path for item in items if item.path.suffix == ".ipynb"}:
        from booktools import offline

        try:
            reason = offline.excuse(chapter)
        except OSError:
            continue  # the chapter meets the same fault, and fails
        for item in items:
            if reason and item.path == chapter:
                item.add_marker(pytest.mark.skip(reason=reason))
