"""The result fields of a period, the same in every job."""

import numpy as np

from ...hydraulics.period import Periods
from ...network.results import Columns, common
from ...tables.si import to_si


def period_columns(period: Periods | None) -> Columns:
    """For `node_layer`, from one run. While a junction is cut off, its pressure counts as zero."""
    if period is None:
        return {}
    dry = ~np.isnan(period.cut_off_hour[0]) & ~(period.lowest[0] < 0)
    lowest_hour = np.where(dry, period.cut_off_hour[0], period.lowest_hour[0])
    return {
        common.PERIOD_LOWEST: np.where(dry, 0.0, period.lowest[0]),
        common.PERIOD_LOWEST_HOUR: to_si(lowest_hour, "h"),
        common.PERIOD_HIGHEST: period.highest[0],
        common.PERIOD_HIGHEST_HOUR: to_si(period.highest_hour[0], "h"),
    }
