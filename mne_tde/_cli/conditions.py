"""The trials that --events, --spans, --where and --compare ask for."""

from argparse import Namespace
from dataclasses import dataclass

from .console import UserError
from .tables import plain


@dataclass(frozen=True)
class Condition:
    """Events of some kinds, or of any, whose columns have one of some values."""

    label: str  # As results name it
    kinds: list[str]
    where: dict[str, list[str]]

    @property
    def values(self) -> set[str]:
        """The values that are asked for by name, in a column or as kind/value."""
        after_kinds = {kind.rpartition("/")[2] for kind in self.kinds}
        return after_kinds.union(*self.where.values())


def check_trial_flags(args: Namespace) -> None:
    """Refuse flags that contradict each other, before any file is read."""
    where, column = parse_where(args.where), vars(args).get("compare_column")
    if args.spans and (args.events or args.stim_channel or args.duration is None):
        raise UserError(
            "--spans needs --duration, the length of the segments, and does not go "
            "with --events or --stim-channel."
        )
    if (where or column) and args.stim_channel:
        raise UserError(
            "A trigger channel has no columns to choose by. Leave out --stim-channel, "
            "so that the events are those of events.tsv."
        )
    if column and not args.compare:
        raise UserError(
            f"--compare-column needs --compare A B, two values of {column}."
        )
    if column and plain(column) in map(plain, where):
        raise UserError(
            f"--where and --compare both choose by {column}. Leave out one."
        )


def conditions_of(
    args: Namespace, compared: list[str] | None = None
) -> list[Condition]:
    """List the conditions that are pooled, or else the two that are ``compared``."""
    names, where = args.events or args.spans or [], parse_where(args.where)
    if compared and (column := args.compare_column):
        return [_condition(names, where | {column: [value]}) for value in compared]
    if names := compared or names:
        return [_condition([name], where) for name in dict.fromkeys(names)]
    if args.stim_channel:
        return [Condition(args.stim_channel, [], {})]
    return [_condition([], where)] * bool(where)


def _condition(kinds: list[str], where: dict[str, list[str]]) -> Condition:
    name, values = " or ".join(kinds), spell_where(where)
    label = f"{name} ({values})" if name and values else name or values
    return Condition(label, kinds, where)


def spell_where(where: dict[str, list[str]]) -> str:
    """Write the values as in "correct=1, load=2 or 3"."""
    return ", ".join(f"{key}={' or '.join(values)}" for key, values in where.items())


def parse_where(items: list[str] | None) -> dict[str, list[str]]:
    """Give the values that --where allows for each column."""
    where: dict[str, list[str]] = {}
    spellings: dict[str, str] = {}
    for item in items or []:
        column, _, value = (part.strip() for part in item.partition("="))
        if not (plain(column) and value) or column[-1] in "!<>" or value[0] == "=":
            raise UserError(
                f"--where takes COLUMN=VALUE, as in correct=1; got {item!r}. For "
                "several values, repeat the column, as in load=2 load=3."
            )
        where.setdefault(spellings.setdefault(plain(column), column), []).append(value)
    return where
