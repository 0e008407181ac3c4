"""A clock for budgets that moves only when a test says, so that no test waits or races."""

from qaudal.engine.runtime import budget
from qaudal.engine.runtime.feedback import Feedback


class Clock:
    """Replaces the budgets' clock. Each solve that a job counts takes `seconds_a_solve`."""

    def __init__(self, monkeypatch, seconds_a_solve=0.0):
        self.now = 0.0
        count = budget.Budget.count

        def counted(spending, solves):
            if spending._whole is None:
                self.now += seconds_a_solve * solves
            count(spending, solves)

        monkeypatch.setattr(budget, "clock", lambda: self.now)
        monkeypatch.setattr(budget.Budget, "count", counted)


class CancelAt(Feedback):
    """Cancels at that second of the clock, and keeps the warnings and the progress."""

    def __init__(self, clock, second=float("inf")):
        self.clock, self.second = clock, second
        self.warnings, self.shown = [], []

    def warn(self, message):
        self.warnings.append(message)

    def progress(self, fraction):
        self.shown.append(fraction)

    def cancelled(self):
        return self.clock.now >= self.second
