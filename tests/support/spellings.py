"""Hypothesis strategies for the names in a table, and for the ways to save it."""

from hypothesis import strategies as st

NAMES = st.text("abcXYZé019 ,;'$<=_-", min_size=1, max_size=8).map(str.strip).filter(bool)
# The delimiter, the encoding and the line ending.
DIALECTS = st.tuples(
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n"]),
)
