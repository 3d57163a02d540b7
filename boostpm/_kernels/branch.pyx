"""Subtrees that are set aside while a tree's top is grown, so that threads can share them out."""

import numpy as np


cdef class Branch:
    """A node with all that it takes to grow on from there, and its place among the top's splits."""

    @property
    def n_rows(self):
        return self.node.n


def graft(top, places, subtrees):
    """Replace the stand-in at each of `places` in `top` with the splits of its subtree."""
    sizes = np.ones(len(top), np.intp)
    sizes[places] = [len(subtree) for subtree in subtrees]
    ends = sizes.cumsum()
    top = top.copy()
    top["left_size"] = ends[np.arange(len(top)) + top["left_size"]] - ends
    whole = top.view("V%d" % top.itemsize).repeat(sizes)  # as plain bytes, which copy faster
    for place, subtree in zip(places, subtrees):
        whole[ends[place] - len(subtree) : ends[place]] = subtree.view(whole.dtype)
    return whole.view(top.dtype)
