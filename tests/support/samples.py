"""One request, or two customers, in each format of instance file."""

import json

import pdptw_exact as pdptw
from support.builders import line_data, request, stop

LI_LIM = """\
3 50 1
0 0 0 0 0 200 0 0 0
7 0 20 -5 10 90 2 4 0
4 0 10 5 0 60 3 0 7
"""
SARTORI_BURIOL = """\
NAME: town
SIZE: 3
ROUTE-TIME: 200
CAPACITY: 50
NODES
0 41.1 2.1 0 0 200 0 0 0
1 41.2 2.2 5 0 60 3 0 2
2 41.3 2.3 -5 10 90 2 1 0
EDGES
0 10 99
99 0 10
20 99 0
EOF
"""
ROPKE_CORDEAU = """\
3 1 200 50 200
0 0 0 0 0 0 200
1 0 10 3 5 0 60
2 0 20 2 -5 10 90
3 0 0 0 0 0 200
"""
DIAL_A_RIDE = ROPKE_CORDEAU.replace("3 1 200 50 200", "3 1 150 50 30")
NACCACHE = """\
3 50
0 0 0 0 0 200 0 -1 -1
0 0 10 2 0 60 3 0 6
1 0 15 3 0 20 0 0 6
2 0 20 -5 10 90 2 1 6
"""
LKH = """\
NAME : town
TYPE : PDPTW
DIMENSION : 3
VEHICLES : 3
CAPACITY : 50
EDGE_WEIGHT_TYPE : EXACT_2D
NODE_COORD_SECTION
1 0 0
2 0 10
3 0 20
PICKUP_AND_DELIVERY_SECTION
1 0 0 200 0 0 0
2 5 0 60 3 0 3
3 -5 10 90 2 2 0
DEPOT_SECTION
1
-1
EOF
"""
LKH_MATRIX = LKH.replace(
    "EXACT_2D\nNODE_COORD_SECTION\n1 0 0\n2 0 10\n3 0 20",
    "EXPLICIT\nEDGE_WEIGHT_FORMAT : FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 10 99\n99 0 10\n20 99 0",
)
PYVRP = """\
NAME: town
TYPE: PDPTW
DIMENSION: 3
VEHICLES: 3
CAPACITY: 50
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
0 0 0
2 0 10
3 0 20
TIME_WINDOW_SECTION
0 0 200
2 0 60
3 10 90
PICKUP_AND_DELIVERY_SECTION
0 0 0 200 0 0 0
# The pickup
2 5 0 60 3 0 3
3 -5 10 90 2 2 0
DEPOT_SECTION
1
-1
EOF
"""
CVRP = """\
NAME : town
TYPE : CVRP
DIMENSION : 3
CAPACITY : 50
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 4 10
3 0 20
DEMAND_SECTION
1 0
2 5
3 7
DEPOT_SECTION
1
-1
EOF
"""
VRPTW = CVRP.replace("CVRP", "VRPTW\nVEHICLES : 3\nSERVICE_TIME : 2").replace(
    "DEPOT_SECTION", "TIME_WINDOW_SECTION\n1 0 200\n2 0 60\n3 10 90\nDEPOT_SECTION"
)
CVRP_MATRIX = CVRP.replace(
    "EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 4 10\n3 0 20",
    "EXPLICIT\nEDGE_WEIGHT_FORMAT : FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 10 99\n99 0 10\n20 99 0",
)
SOLOMON = """\
town

VEHICLE
NUMBER CAPACITY
3 50

CUSTOMER
CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME
0 0 0 0 0 200 0
1 4 10 5 0 60 2
2 0 20 7 10 90 2
"""
JSON = json.dumps(line_data(request("Å", 10, 20)), indent=1, ensure_ascii=False)
EVERY_RULE = line_data(
    request("A", stop(10, setup=3), stop(30, due="08:30", late_cost=2), goods="food", priority=2),
    request("B", 20, 40, goods="paint", max_ride_time=45),
    van={
        "window": ["08:00", "17:00"],
        "loading": "lifo",
        "max_stops": 4,
        "max_driving": 200,
        "breaks": [
            {"window": ["09:00", "09:30"], "duration": 15, "always": True},
            {"windows": [["12:00", "12:30"], ["13:00", "13:30"]], "duration": 30},
        ],
    },
    incompatible=[["food", "paint"]],
)
SAMPLES = [
    *(LI_LIM, SARTORI_BURIOL, ROPKE_CORDEAU, DIAL_A_RIDE, NACCACHE, LKH, LKH_MATRIX, PYVRP),
    *(CVRP, VRPTW, CVRP_MATRIX, SOLOMON, JSON),
]


def read_content(folder, content: str | bytes, **options) -> pdptw.Instance:
    path = folder / "day.txt"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return pdptw.read(path, **options)
