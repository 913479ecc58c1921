"""Impulse responses as taps: REW's text, and WAV files."""

from functools import partial
from pathlib import Path

import numpy as np

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats import rew, wav
from fwl_design.formats.coefficients.choices import Choice, chosen
from fwl_design.formats.coefficients.imported import (
    Imported,
    Row,
    fixed_point_taps,
)
from fwl_design.formats.coefficients.source import Source


def _taps(samples: Row, bits: int | None, rate: float | None) -> Imported:
    """The samples as taps. Integers have `bits`, and their full scale is a gain of 1, as in every convolver."""
    remark = f"sampled at {rate:.5g} Hz" if rate else ""
    if len(samples) > limits.GIVEN_TAPS:
        samples = np.trim_zeros(list(samples), "b")
    if len(samples) > limits.GIVEN_TAPS:
        raise InputError(f"has {len(samples)} samples, over the limit of {limits.GIVEN_TAPS} taps; trim or window it")
    if bits:
        return fixed_point_taps(samples, bits, bits - 1, remark)
    return Imported({"taps": list(map(float, samples))}, remark)


def is_rew(source: Source) -> bool:
    return rew.is_impulse_response(source.text)


def read_rew(source: Source) -> Imported:
    """The taps in Room EQ Wizard's text."""
    samples, rate = rew.impulse_response(source.text)
    return _taps(samples, None, rate)


def read_wav(path: Path, source: Source) -> Imported:
    """The taps in the selected channel of a WAV file. Channels that are all alike count as one."""
    with wav.opened(path) as file:
        frames = np.vstack([np.zeros((0, file.channels), dtype=np.int32), *file.blocks])
    if not np.isfinite(frames).all():
        raise InputError("has a sample that is not finite; save it again")
    channels = [channel.tolist() for channel in frames.T]
    if source.select is None and all(channel == channels[0] for channel in channels):
        channels = channels[:1]
    names = wav.channel_names(len(channels))
    choices = []
    for index, channel in enumerate(channels):
        its_names = (names[index],) if names else ()
        choices.append(Choice(index + 1, its_names, partial(_taps, channel, file.bits, file.rate)))
    return chosen(choices, source.select, "channel")
