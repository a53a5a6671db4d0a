"""What a bus can do to a reply, short of turning one digit or letter into another."""

from hypothesis import strategies as st

JUNK = "#?~_/\x00\x7f\xff\xb2\t"


@st.composite
def damaged(draw, reply):
    place = draw(st.integers(0, len(reply) - 1))
    head, hit, tail = reply[:place], reply[place], reply[place + 1 :]
    junk = draw(st.sampled_from(JUNK))
    return draw(
        st.sampled_from(
            [head, tail, head + tail, head + hit + hit + tail, head + junk + tail, reply + reply]
        )
    )
