"""Runs on real packets that the tests of one file share."""

from concurrent.futures import ThreadPoolExecutor


class SharedRuns:
    """They are made side by side. After a test fails, those that it read are made afresh."""

    def __init__(self, run, names, at_once=None):
        self._run, self._read = run, set()
        with ThreadPoolExecutor(at_once or len(names)) as pool:
            self._results = dict(zip(names, pool.map(run, names), strict=True))

    def __getitem__(self, name):
        self._read.add(name)
        if name not in self._results:
            self._results[name] = self._run(name)
        return self._results[name]

    def test_ended(self, failed):
        for name in self._read if failed else ():
            self._results.pop(name, None)
        self._read.clear()
