"""Impulse responses as taps: REW's text, and WAV files."""

from functools import partial
from pathlib import Path

import numpy as np

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats import rew, wav
from fwl_design.formats.coefficients.found import Choice, Found, Row, Source, chosen, fixed_point_taps


def _taps(samples: Row, bits: int | None, rate: float | None) -> Found:
    """Full scale is a gain of 1, as in every convolver."""
    remark = f"sampled at {rate:.5g} Hz" if rate else ""
    if len(samples) > limits.GIVEN_TAPS:
        samples = np.trim_zeros(list(samples), "b")
    if len(samples) > limits.GIVEN_TAPS:
        raise InputError(f"has {len(samples)} samples, over the limit of {limits.GIVEN_TAPS} taps; trim or window it")
    if bits:
        return fixed_point_taps(samples, bits, bits - 1, remark)
    return Found({"taps": list(map(float, samples))}, remark)


def is_rew(source: Source) -> bool:
    return rew.is_impulse_response(source.text)


def rew_file(source: Source) -> Found:
    samples, rate = rew.impulse_response(source.text)
    return _taps(samples, None, rate)


def wav_file(path: Path, source: Source) -> Found:
    with wav.opened(path) as file:
        frames = np.vstack([np.zeros((0, file.channels), dtype=np.int32), *file.blocks])
    if not np.isfinite(frames).all():
        raise InputError("has a sample that is not finite; save it again")
    channels = [channel.tolist() for channel in frames.T]
    if source.select is None and all(channel == channels[0] for channel in channels):
        channels = channels[:1]
    names = tuple(wav.channel_names(len(channels)))
    reads = [partial(_taps, each, file.bits, file.rate) for each in channels]
    choices = [Choice(k + 1, names[k : k + 1], read) for k, read in enumerate(reads)]
    return chosen(choices, source.select, "channel")
