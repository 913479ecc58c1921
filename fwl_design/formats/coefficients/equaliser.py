"""Equaliser settings, as Equalizer APO, AutoEQ and REW write them: `Filter 1: ON PK Fc 3000 Hz Gain -3.2 dB Q 2.1`."""

import re
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.choices import Choice, chosen
from fwl_design.formats.coefficients.equaliser_filters import Setting, as_prototype, decimal, setting_of
from fwl_design.formats.coefficients.imported import Imported
from fwl_design.formats.coefficients.source import Source

_FILTER = re.compile(r"(?i)filter *\d{0,6} *: *(.*)")
_COMMAND = re.compile(r"([A-Za-z]{2,20}) *: *(.*)")
_MARK = re.compile(r'(?mi)^[ \t"]*(filter[ \t\d]*:[ \t]*(on|off)\b|(preamp|graphiceq)[ \t]*:|number\W+enabled\b)')
_PREAMP = re.compile(r"(?i)(\S+?) *(?:db)?")
# REW's other layout is a table.
_TABLE_HEAD = re.compile(r"(?i)number enabled control type frequency\S* gain\S* q\b.*")
_TABLE_ROW = re.compile(r"(?i)\d{1,6} (true|false) \w+ (\S+)(.*)")
_LIKE_A_FILTER = re.compile(r"(?i)^filter *\d|^(on|off) |\bfc *\d|^preamp\b|^\d+ (true|false)\b|^[-+\d.,; ]+$")

_EVERY_CHANNEL = "ALL"
_CHANNEL_NAMES = {"1": "L", "2": "R"}
_LARGEST_PREAMP_DB = 120
_CONDITION = "fwl does not follow conditions; keep only the lines that apply"
# The commands that change the sound in other ways.
_REFUSED = {
    "graphiceq": "it is a curve, and no list of filters; name this file as a [[band]]'s curve",
    "include": "name the included file itself, or paste its lines here",
    "convolution": "name that impulse response as a filter of its own",
    "delay": "a delay is no part of an equaliser; remove it",
    "copy": "fwl does not mix channels; remove it",
    "loudnesscorrection": "it follows the volume, so is no fixed filter; remove it",
    "vstplugin": "fwl runs no plug-in; remove it",
    "if": _CONDITION,
    "elseif": _CONDITION,
    "eval": _CONDITION,
}


@dataclass
class _Step:
    """A preamp or a filter, and the channels that it acts on."""

    line: int
    channels: tuple[str, ...]
    preamp_db: float = 0.0
    setting: Setting | None = None


@dataclass
class _Reader:
    """Takes a file's lines in turn."""

    steps: list[_Step] = field(default_factory=list)
    channels: tuple[str, ...] = (_EVERY_CHANNEL,)
    is_in_table: bool = False
    devices: int = 0

    def _add_filter(self, text: str, line: int) -> None:
        if setting := setting_of(text):
            self.steps.append(_Step(line, self.channels, setting=setting))

    def _add_row(self, row: re.Match[str], line: int) -> None:
        enabled, filter_type, cells = row.groups()
        if enabled.lower() == "true":
            labelled = [f"{label} {cell}" for label, cell in zip(("Fc", "Gain", "Q"), cells.split(), strict=False)]
            self._add_filter(" ".join(["ON", filter_type, *labelled]), line)

    def _run(self, command: str, text: str, line: int) -> None:
        if command in _REFUSED:
            raise InputError(_REFUSED[command])
        if command == "channel":
            names = re.findall(r"\w+", text.upper())
            self.channels = tuple(_CHANNEL_NAMES.get(name, name) for name in names)
        elif command == "preamp":
            level = _PREAMP.fullmatch(text)
            if level is None or abs(decimal(level[1])) > _LARGEST_PREAMP_DB:
                raise InputError(f"give the preamp as a level within ±{_LARGEST_PREAMP_DB} dB, such as `Preamp: -6 dB`")
            self.steps.append(_Step(line, self.channels, preamp_db=decimal(level[1])))
        elif command == "device":
            self.devices += 1
            if self.devices > 1:
                raise InputError("this starts a second device's filters; keep those of one")

    def take(self, text: str, line: int) -> None:
        """Reads one line. One that is neither a command nor like a filter is a title or a note."""
        if match := _FILTER.fullmatch(text):
            self._add_filter(match[1], line)
        elif match := _COMMAND.fullmatch(text):
            self._run(match[1].lower(), match[2], line)
        elif _TABLE_HEAD.fullmatch(text):
            if self.is_in_table:
                raise InputError("this starts a second table of filters; keep one")
            self.is_in_table = True
        elif self.is_in_table and (match := _TABLE_ROW.fullmatch(text)):
            self._add_row(match, line)
        elif _LIKE_A_FILTER.search(text):
            raise InputError("write a filter as `Filter: ON PK Fc 100 Hz Gain 3 dB Q 1`, or start the line with #")


def is_equaliser(source: Source) -> bool:
    return bool(_MARK.search(source.text))


def read_equaliser(source: Source) -> Imported:
    """The filters that are on, as prototypes. Where channels differ, `select` names one."""
    reader = _Reader()
    for line, whole_text in enumerate(source.text.split("\n"), 1):
        text = " ".join(whole_text.partition("#")[0].strip('" \t').split())
        try:
            reader.take(text, line)
        except InputError as error:
            raise InputError(f"line {line}: {text[:60]!r}: {error}") from None
    named = dict.fromkeys(name for step in reader.steps for name in step.channels if name != _EVERY_CHANNEL)
    if len({step.channels for step in reader.steps}) <= 1 and source.select not in named:
        return _cascade(reader.steps, source)
    # The first two channels keep their numbers, whichever the file names first.
    choices = []
    for number, name in enumerate(dict.fromkeys([*_CHANNEL_NAMES.values(), *named]), 1):
        steps = [step for step in reader.steps if {name, _EVERY_CHANNEL} & set(step.channels)]
        choices.append(Choice(number, (name,), partial(_cascade, steps, source)))
    return chosen(choices, source.select, noun="channel")


def _cascade(steps: list[_Step], source: Source) -> Imported:
    if source.sample_rate is None:
        raise InputError(
            "gives its filters in hertz, and no sample rate; name it as coefficients.file in a spec with sample_rate"
        )
    prototypes: list[dict[str, Any]] = []
    for step in steps:
        try:
            if step.setting and (prototype := as_prototype(step.setting, source.sample_rate)):
                prototypes.append(prototype)
        except InputError as error:
            raise InputError(f"line {step.line}: {error}") from None
    if not prototypes:
        raise InputError("has no filter that is ON and changes the response")
    remarks = []
    if preamp_db := sum(step.preamp_db for step in steps):
        prototypes[0]["gain"] = 10 ** (preamp_db / 20)
        remarks.append(f"a preamp of {preamp_db:g} dB")
    if any(step.setting and step.setting.is_doubtful_shelf for step in steps):
        remarks.append("Fc of an LS or HS with a Q is taken as its middle, as for LSC; Equalizer APO takes its corner")
    return Imported({"prototype": prototypes}, "; ".join(remarks))
