import pytest


@pytest.fixture
def visit(browser):
    """Opens a report offline. The test fails if it asks for anything, logs anything or shows a dialogue."""
    contexts, faults = [], []

    def open_page(path, width=1280, height=1000, **options):
        contexts.append(browser.new_context(offline=True, viewport={"width": width, "height": height}, **options))
        page = contexts[-1].new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda fault: faults.append(fault))
        page.on("request", lambda sent: sent.url == path.as_uri() or faults.append(sent.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
