"""A script: solves network.inp in the current folder at time zero, and writes all that is wanted to network.json.

It runs in a process of its own, because EPANET's engine can crash on a bad file, is not safe in threads, and makes
scratch files in the current folder. It imports nothing of quincunx. The numbers are the toolkit's EN_ constants.
"""

import json
import sys
from pathlib import Path
from typing import Any

_NODE_VALUES = {"elevation": 0, "demand": 9, "head": 10, "emitter_flow": 29}
_LINK_VALUES = {"diameter": 0, "length": 1, "roughness": 2, "minor_loss": 3, "flow": 8, "status": 11, "setting": 12}
_LINK_VALUES |= {"state": 16, "efficiency": 17, "power": 18, "curve": 19}
_OPTIONS = {"emitter_exponent": 3, "formula": 7, "specific_gravity": 12, "viscosity": 13}
_UNBALANCED = 1


def solve(epanet: Any, project: Any) -> dict[str, Any]:
    def get(name: str, *arguments: int) -> Any:
        status, *values = getattr(epanet, f"EN_get{name}")(project, *arguments)
        return None if status else values[0] if len(values) == 1 else values

    status = epanet.EN_open(project, "network.inp", "network.rpt", "")[0]
    if status < 100:
        status = epanet.EN_openH(project)[0] or epanet.EN_initH(project, 0)[0] or epanet.EN_runH(project)[0]
    if status >= 100 or status == _UNBALANCED:
        return {"status": status, "reason": epanet.EN_geterror(status)[-1]}
    nodes, links, curves = (range(1, get("count", kind) + 1) for kind in (0, 2, 4))
    return {
        "status": status,
        "flow_unit": get("flowunits"),
        **{name: get("option", code) for name, code in _OPTIONS.items()},
        "nodes": [
            {"id": get("nodeid", k), "type": get("nodetype", k), "position": get("coord", k)}
            | {name: get("nodevalue", k, code) for name, code in _NODE_VALUES.items()}
            for k in nodes
        ],
        "links": [
            {"id": get("linkid", k), "type": get("linktype", k), "nodes": get("linknodes", k)}
            | {name: get("linkvalue", k, code) for name, code in _LINK_VALUES.items()}
            for k in links
        ],
        "curves": [[get("curvevalue", k, i + 1) for i in range(get("curvelen", k))] for k in curves],
    }


if __name__ == "__main__":
    sys.path[:] = json.loads(sys.argv[1])
    engine = __import__("epanet")
    handle = engine.EN_createproject()[1]
    Path("network.json").write_text(json.dumps(solve(engine, handle)))
    engine.EN_deleteproject(handle)
