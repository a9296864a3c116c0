"""Curves of several pieces, as the points of one line."""

import numpy as np

from facade.model.transform import Floats
from facade.vector import shapes


def joined(pieces: list[Floats]) -> Floats:
    """The pieces end to end, with each shared point once."""
    kept: list[Floats] = []
    for piece in pieces:
        if kept and len(piece) and (piece[0] == kept[-1][-1]).all():
            piece = piece[1:]
        if len(piece):
            kept.append(piece)
    return np.concatenate(kept) if kept else np.empty((0, 2))


def arcs(points: Floats) -> Floats:
    """Each arc passes through three points, and begins where the one before it ends."""
    return joined([shapes.arc(points[at : at + 3]) for at in range(0, len(points) - 1, 2)])
