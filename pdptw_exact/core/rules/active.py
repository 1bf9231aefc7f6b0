"""The rules that one problem uses, and their compiled functions as kernels call them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from pdptw_exact.core.rules.rule import Indices, Rule
from pdptw_exact.jit.callbacks import Callback, Callbacks
from pdptw_exact.jit.struct import Struct


def callbacks_of(
    declaration: Callable[..., Any], rules: Sequence[Rule], data: Sequence[Struct] | None = None
) -> Callbacks:
    """Return the entries that some rules have for a hook. Each gets its rule, or else its data."""
    functions = (getattr(rule.hooks(), declaration.__name__) for rule in rules)
    pairs = zip(functions, rules if data is None else data, strict=True)
    return Callbacks(declaration, [Callback(*pair) for pair in pairs if pair[0]])


class ActiveRules(Struct):
    """A field for each declaration in `hooks` that takes a rule, with the rules that have it."""

    allows: Callbacks
    constrain: Callbacks
    # There is at most one of these.
    schedule: Callbacks
    # The rules that have marks come first in both. Each has a table of its own for them.
    mark: Callbacks
    admits: Callbacks
    # Whether any rule has something for the timetable, and whether any `adds_service`.
    are_timed: bool
    add_service: bool
    _rules: tuple[Rule, ...]

    def __init__(self, rules: Iterable[Rule] = ()) -> None:
        # The declarations name the problem's struct, which has this one as a field.
        from pdptw_exact.core.rules import hooks

        self.__dict__["_rules"] = tuple(rules)

        marks_first = sorted(self, key=lambda rule: rule.hooks().mark is None)
        schedulers = [rule for rule in self if rule.hooks().schedule]
        super().__init__(
            allows=callbacks_of(hooks.allows, self._rules),
            constrain=callbacks_of(hooks.constrain, self._rules),
            schedule=callbacks_of(hooks.schedule, schedulers[-1:]),
            mark=callbacks_of(hooks.mark, marks_first),
            admits=callbacks_of(hooks.admits, marks_first),
            are_timed=any(rule.hooks().constrain for rule in self),
            add_service=any(rule.adds_service for rule in self),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return ActiveRules, (self._rules,)

    def __iter__(self) -> Iterator[Rule]:
        return iter(self._rules)

    def __len__(self) -> int:
        return len(self._rules)

    def subset(self, nodes: Indices | None, vehicles: Indices | None = None) -> "ActiveRules":
        """Return the rules of a problem that has some of the nodes and vehicles."""
        return ActiveRules(rule.subset(nodes, vehicles) for rule in self) if self else self

    def relaxed_to(self, is_kept: Callable[[Rule], object]) -> list[Rule]:
        """Return some of the rules, such that they forbid nothing that all of them allow."""
        dropped = [rule for rule in self if rule.adds_service and not is_kept(rule)]
        service = sum(rule.added_time() for rule in dropped)
        return [rule.without_added_service(service) for rule in self if is_kept(rule)]

    def in_labels(self, vehicle: int) -> list[Rule]:
        """Return those of a vehicle's rules that the labels for pairs carry."""
        return self.relaxed_to(lambda rule: rule.applies_to(vehicle) and rule.hooks().extend)

    def are_all_in_labels(self, vehicle: int) -> bool:
        """Whether the labels for pairs carry all of a vehicle's rules."""
        return all(rule.hooks().extend for rule in self if rule.applies_to(vehicle))

    @property
    def added_time(self) -> float:
        """The most time that all of them add to one visit and the leg after it."""
        return sum(rule.added_time() for rule in self)
