"""The rules that users of routing solvers ask for, and that this model doesn't have."""

import re
from typing import NamedTuple

_LONGEST_NAME = 80


class Unmodelled(NamedTuple):
    """A rule, a pattern that is found in the `letters_of` its names, and what comes nearest."""

    subject: str
    pattern: str
    nearest: str = ""


_RULES = (
    Unmodelled(
        "split loads",
        r"split(?!shift)|divisible|partial(load|deliver|pickup)",
        "divide the load into several requests",
    ),
    Unmodelled(
        "balance or fairness between routes",
        r"balanc|fair(ness)?($|work|route|share)|equit|equali[sz]|workload|makespan|spancost|minmax",
        '"max_stops", "max_duration" or "max_distance" caps each route',
    ),
    Unmodelled(
        "transfers or cross-docks",
        r"transfer|transs?hip|crossdock|^xdock|echelon|^hubs?$",
        "make a request of each leg, with windows that follow one another",
    ),
    Unmodelled(
        "charging or refuelling",
        r"charging|recharg|charger|charge(time|rate|level|point|station)|stateofcharge|battery"
        r"|refuel|fuel(tank|capacity|level|station)|kwh|^(max|driving|vehicle|ev)?range(km)?$",
        '"max_distance" limits the length of a route',
    ),
    Unmodelled(
        "compartments",
        r"compartment|chamber|temp(erature)?zone",
        'give "capacity" and "amount" a dimension for each',
    ),
    Unmodelled(
        "ties between requests and routes",
        r"(same|different|separate)(vehicle|route|tour|driver|truck|van)|^(request|job|order)?groups?"
        r"(id)?$|^relations?$|^linked",
        '"skills" that only one vehicle has tie requests to it, and "incompatible" keeps goods '
        "from riding together",
    ),
    Unmodelled(
        "synchronised visits",
        r"(?<!a)sync|simultaneous(visit|arrival|service|start)|sametime|rendezvous",
        'narrow windows fix the times, and "extra_workers" brings more hands',
    ),
    Unmodelled(
        "a set order between requests",
        r"preced|predecessor|successor|depend(s|enc)|sequence|(visit|stop|route)order"
        r"|(before|after)(request|job|order|task|stop)|^(first|last)(stop|job|inroute)$",
        'windows can order them, and a request\'s "pickups" all come before its delivery',
    ),
    Unmodelled(
        "the capacity of a dock or a depot",
        r"(dock|depot|bay|ramp)s?(capacity|count|limit|slots)|^(max|num|loading)?(dock|bay)s$"
        r"|concurrent",
        'windows can keep vehicles apart, and "setup" allows for a queue',
    ),
    Unmodelled(
        "first-in, first-out loading",
        r"fifo|firstinfirstout",
        '"loading" may be "any" or "lifo"',
    ),
    Unmodelled(
        "a cost of being early",
        r"earliness|early(arrival|start)?(cost|penalty|fee)|softstart|softlower",
        'a vehicle waits until the window opens, and "due" puts a price on being late',
    ),
    Unmodelled(
        "a minimum for a route",
        r"^min(imum)?(stop|task|job|visit|order|request|load|fill|utili|distance|vehicle|route)",
        "a fixed cost for each vehicle discourages short routes",
    ),
    Unmodelled(
        "a limit on waiting",
        r"max(imum)?(wait|idle|slack)|wait(ing)?(time)?limit",
        'a cost for waiting discourages it, and "max_duration" limits the whole route',
    ),
    Unmodelled(
        "breaks after so much driving or work",
        r"(break|rest)(after|every|interval)|continuousdriving|hoursofservice|tachograph|^hos$",
        "give each break a window of time",
    ),
    Unmodelled(
        "reloading for single stops",
        r"reload|multi(ple)?trip|(max|num)trips|^trips$",
        "give the requests a pickup at the depot, and a route may return there for them",
    ),
    Unmodelled(
        "the packing of a load",
        r"stackab|axle|orientation|packing|3dload",
        'give "capacity" and "amount" a dimension for floor space or volume',
    ),
    Unmodelled(
        "recurring visits",
        r"frequency|recurr|periodic|visitsper",
        "make a request of each visit, with a window on its day",
    ),
    Unmodelled(
        "preferences for a vehicle or a driver",
        r"prefer+ed(vehicle|driver)|(vehicle|driver)preference|consisten",
        '"skills" make the choice a hard rule',
    ),
    Unmodelled(
        "costs that depend on the load",
        r"loaddependent|costper(kg|ton|load|weight)|tonne?km|emission|co2",
    ),
    Unmodelled(
        "uncertain times or amounts",
        r"stochastic|probabilit|variance|stddev|uncertain",
        'a lower "speed_factor" leaves a margin',
    ),
)


def letters_of(name: object) -> str:
    """Return what max_stops, maxStops and "Max. stops" share."""
    return re.sub(r"[\W_]", "", str(name)[:_LONGEST_NAME].casefold())


def not_modelled(name: object) -> str | None:
    """Say that a name stands for a rule that the model lacks, if it does."""
    letters = letters_of(name)
    for rule in _RULES:
        if re.search(rule.pattern, letters):
            lack = f"pdptw-exact doesn't model {rule.subject}"
            return f"{lack} (instead, {rule.nearest})" if rule.nearest else lack
    return None
