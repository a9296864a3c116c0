import pytest

from facade.demo.launch import demo_config, old_server
from tests.support.browser import Tab, chromium


@pytest.fixture(scope="package")
def old_demo():
    with old_server() as url:
        yield url


@pytest.fixture(scope="module")
def make_demo(old_demo, make_module_app):
    def make(**changes):
        config = demo_config(old_demo, "") | changes
        # The browser may leave it little of a small machine.
        config["upstreams"][0]["timeout"] = 60
        del config["state_dir"]
        return make_module_app(*config.pop("upstreams"), **config)

    return make


@pytest.fixture(scope="module")
def demo(make_demo):
    return make_demo()


# Playwright keeps an event loop running on this thread, so it must not outlive these tests.
@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def new_tab(browser):
    """Opens tabs; the test fails if a page has complained in one."""
    tabs = []

    def make(base, **options):
        tabs.append(Tab(browser, base, **options))
        return tabs[-1]

    yield make
    for tab in tabs:
        tab.page.context.close()
    assert [complaint for tab in tabs for complaint in tab.complaints] == []
