"""Changing a signal's rate."""

from fractions import Fraction

from myoline.signals import Signal


def resample(samples: Signal, fs: float, to_fs: float) -> Signal:
    from scipy.signal import resample_poly  # slow to load, and the contamination service seldom needs it

    ratio = Fraction(to_fs / fs).limit_denominator(1000)
    return resample_poly(samples, ratio.numerator, ratio.denominator, axis=-1, padtype="line")
