def pytest_collection_modifyitems(config, items):
    """With --board, only the tests that can run on that board are left."""
    if config.getoption("--board"):
        items[:] = [item for item in items if "device" in item.fixturenames]
