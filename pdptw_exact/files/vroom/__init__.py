"""The JSON of VROOM (Julien Coupey and contributors): its input, and its answers both ways."""

from pdptw_exact.files.vroom.answer_reading import plan_from_vroom, starting_plan
from pdptw_exact.files.vroom.answer_writing import check_answerable, to_answer
from pdptw_exact.files.vroom.recognition import find_input, is_answer
from pdptw_exact.files.vroom.translation import instance_from_json

__all__ = [
    "check_answerable",
    "find_input",
    "instance_from_json",
    "is_answer",
    "plan_from_vroom",
    "starting_plan",
    "to_answer",
]
