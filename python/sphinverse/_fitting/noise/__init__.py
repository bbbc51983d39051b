"""The noise: how it is described, whitened and learned.

description.py   `Noise`, as users state it and as a fit reports it
series.py        data in the order of their tracks, with what the noise of each value depends on
whitening.py     the covariance of a series, and its inverse root
outliers.py      weights for values that their neighbours contradict
windows.py       a sample of short stretches of track
learning.py      the likeliest noise for such a sample
"""

from .description import Noise

__all__ = ["Noise"]
