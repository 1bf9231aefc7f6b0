import pytest

from support.sheets import MATRIX, NAMED, ORDERS, faults, read, rows_of

YARD = {"vehicles": 1, "depot": "Yard"}
ENTRIES = [[0, 4, 3], [None, 0, 5], [1.5, 2, 0]]


@pytest.mark.parametrize(
    "matrix",
    [
        MATRIX,
        "Minutes\n\nfrom/to" + MATRIX.replace(",", ";").replace(".", ","),
        MATRIX[1:],
        MATRIX.replace(",0", ",-").replace("1.5", "0:01:30"),
        ",SHOP,Far,MILL,YARD\nMill,4,9,0,3\nFar,9,0,9,9\nYard,2,9,1.5,0\nShop,0,9,inf,5\n",
        {"Distances": rows_of(MATRIX.replace("4", "9")), "Times": rows_of(MATRIX)},
    ],
)
def test_entries_are_found_by_their_labels(tmp_path, matrix):
    data = read(tmp_path, NAMED, time_matrix=matrix, **YARD).to_dict()
    assert [location["id"] for location in data["locations"]] == ["Mill", "Shop", "Yard"]
    assert data["travel"] == {"time": ENTRIES}


def test_both_matrices_with_numbers_as_labels(tmp_path):
    orders = "id,pickup_location,delivery_location\nA,0,1\n"
    both = {"time_matrix": ",0,1\n0,0,1\n1,2,0\n", "distance_matrix": "0,0,1\n0,0,3\n1,4,0\n"}
    travel = read(tmp_path, orders, vehicles=1, depot=0, **both).to_dict()["travel"]
    assert travel == {"time": [[0, 1], [2, 0]], "distance": [[0, 3], [4, 0]]}


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (MATRIX.replace("4", "NaN"), 'row 3, column D (Mill to Shop): "NaN" is not a number'),
        (MATRIX.replace("4", "-4"), "row 3, column D (Mill to Shop): -4 is negative"),
        (MATRIX.replace(",4", ""), "row 3, column D (Mill to Shop): is empty"),
        (MATRIX.replace("4", "4,6"), 'row 3, column E: "6" is under no label'),
        (MATRIX.replace("Shop,5,none,0\n", ""), 'has 3 columns, but no row for "Shop"'),
        (MATRIX.replace("\nShop", "\nShoe"), 'no column is labelled "Shoe"; add one, or did you'),
        (MATRIX + "Mill,3,0,4", 'row 5, column A: "Mill" also labels row 3'),
        (MATRIX.replace("Shop\n", "Shop,Mill\n"), 'column E: the label "Mill" is there twice'),
        (MATRIX.replace("Shop", "Shops"), 'unknown location "Shop" in distance_matrix; did you'),
        (",Mill,Shop\nMill,0,0\nShop,0,0", "distance_matrix: is all zeros"),
        ("0,1,2\n3,0,4\n5,6,0", "has no matrix with labels"),
        (",".join(map(str, range(2002))) + "\n1,0\n2,0", "the limit is 2,000"),
    ],
    ids=range(12),
)
def test_a_faulty_matrix(tmp_path, matrix, message):
    assert message in faults(tmp_path, NAMED, distance_matrix=matrix, **YARD)


def test_a_matrix_needs_orders_that_name_their_locations(tmp_path):
    assert 'has no column "pickup_location"' in faults(tmp_path, ORDERS, time_matrix=MATRIX)
