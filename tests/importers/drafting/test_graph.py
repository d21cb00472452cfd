import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

from livealloc.importers.architecture import Declaration
from livealloc.importers.drafting.graph import Graph


@given(
    st.sets(
        st.tuples(st.integers(0, 7), st.integers(0, 7)).filter(lambda e: e[0] != e[1]), min_size=1
    )
)
def test_entry_points_and_their_reach_match_the_transitive_closure(edges):
    matrix = np.zeros((8, 8))
    matrix[tuple(zip(*edges, strict=True))] = 1
    reaches = np.isfinite(shortest_path(matrix))
    expected = {
        str(node): {str(other) for other in np.flatnonzero(reaches[node])}
        for node in range(8)
        # Whatever reaches it is in its own cycle, and it comes first there.
        if all(reaches[node, other] and node <= other for other in np.flatnonzero(reaches[:, node]))
    }
    declared = {
        str(node): Declaration(str(node), {str(to) for start, to in edges if start == node})
        for node in range(8)
    }
    assert {name: set(found) for name, found in Graph(declared).programs().items()} == expected


def test_a_chain_may_be_longer_than_python_s_stack():
    declared = {f"m{n}": Declaration(f"m{n}", {f"m{n + 1}"}) for n in range(5000)}
    assert len(Graph(declared).programs()["m0"]) == 5000
