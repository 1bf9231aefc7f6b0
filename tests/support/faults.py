"""What the model says of an instance that it refuses."""

import pytest

import pdptw_exact as pdptw


def faults(data: dict) -> list[str]:
    with pytest.raises(pdptw.InputError) as caught:
        pdptw.Instance.from_dict(data)
    return str(caught.value).split("\n")
