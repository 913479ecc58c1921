"""Where a file holds several filters, or can be read in several ways: what the spec chooses, or must."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.imported import Imported

BESIDE_FILE = "Beside `file` in the spec's [coefficients], set"
_MOST_LISTED = 8


@dataclass(frozen=True)
class Choice:
    """One of a file's filters. It is read only once it is chosen, so a fault in another does no harm."""

    number: int
    names: tuple[str, ...]  # Any of them selects it. Messages show the first.
    read: Callable[[], Imported]


def numbered_choices(readers: Sequence[Callable[[], Imported]]) -> list[Choice]:
    """Choices that have no names, and are numbered from 1."""
    return [Choice(number, (), read) for number, read in enumerate(readers, 1)]


def chosen(choices: Sequence[Choice], select: str | int | None, noun: str = "filter") -> Imported:
    """Reads the filter that `select` names or numbers. Without `select`, there must be only one."""
    if select is None:
        if len(choices) > 1:
            raise InputError(f"holds {len(choices)} {noun}s. {BESIDE_FILE} select to one of: {_listed(choices)}")
        return choices[0].read()
    matches = _matching(choices, select)
    if len(matches) != 1:
        fault = "several are called" if matches else "none is"
        raise InputError(f"of its {noun}s, {fault} {select!r}; set select to one of: {_listed(choices)}")
    choice = matches[0]
    label = choice.names[0][:40] if choice.names else f"{noun} {choice.number}"
    return replace(choice.read(), choice=label)


def ambiguous(meanings: dict[str, str], reason: str = "can be read in more than one way") -> InputError:
    """The error that asks for a `format`. `meanings` says what each possible one would read."""
    options = "; ".join(f'format = "{key}" for {meaning}' for key, meaning in meanings.items())
    return InputError(f"{reason}. {BESIDE_FILE} {options}")


def _matching(choices: Sequence[Choice], select: str | int) -> list[Choice]:
    """An exact name counts above a number, and that above a name in another case."""
    key = str(select).strip()
    by_name = [choice for choice in choices if isinstance(select, str) and key in choice.names]
    by_number = [choice for choice in choices if key == str(choice.number)]
    in_any_case = [choice for choice in choices if key.lower() in map(str.lower, choice.names)]
    return by_name or by_number or in_any_case


def _listed(choices: Sequence[Choice]) -> str:
    """The values that `select` may take."""
    values = []
    for choice in choices[:_MOST_LISTED]:
        values.append(f'{choice.number} or "{choice.names[0][:40]}"' if choice.names else str(choice.number))
    if len(choices) > _MOST_LISTED:
        values.append("…")
    return "; ".join(values)
