"""TIME_LIMIT is for the whole call. The search gets what reading and writing leave of it."""

from dataclasses import dataclass, field, replace

from ..network.io.inp.write import inp_text
from ..network.model import Network
from ..runtime.budget import Budget, Stopwatch

# What each output takes to write, in multiples of the time to make the text of an EPANET file.
# A printed plan is outside the limit: its pages can take longer than any search.
WRITING = {"inp": 3, "network": 3, "report": 5, "workbook": 15, "archive": 15, "plan": 0}
ANY_OTHER = 1
LEAST_SHARE = 0.5  # of the limit, that the search and its checks get whatever the rest takes


@dataclass(frozen=True)
class Call:
    saved_names: frozenset[str] = frozenset()  # the outputs that will be written
    stopwatch: Stopwatch = field(default_factory=Stopwatch)

    def left_of(self, budget: Budget, network: Network) -> Budget:
        """To be asked once the inputs are read. The report still shows the user's budget."""
        if (limit := budget.time_limit) is None:
            return budget
        # The layers are made even if none is saved.
        work = ANY_OTHER + sum(WRITING.get(name, ANY_OTHER) for name in self.saved_names)
        writing = work * budget.seconds_for(lambda: inp_text(network))
        left = limit - self.stopwatch.seconds - writing
        return replace(budget, time_limit=max(left, LEAST_SHARE * limit))
