"""A network's demands as a matrix, so that those of any instant are one product."""

from scipy.sparse import csr_matrix

from ...network.model import Network
from ...network.schedule import Operations


def demand_matrix(network: Network) -> tuple[csr_matrix, list[str]]:
    """Base demands, (nodes, patterns), and those patterns, of which the first is the constant.

    The network must be at its base values, and have operations.
    """
    nodes, patterns = network.nodes, {"": 0}
    bases, rows, columns = [], [], []
    for name, categories in (network.operations or Operations()).demands.items():
        for category in categories:
            if category.base:
                bases.append(category.base)
                rows.append(nodes.index[name])
                columns.append(patterns.setdefault(category.pattern, len(patterns)))
    return csr_matrix((bases, (rows, columns)), (len(nodes), len(patterns)), float), list(patterns)
