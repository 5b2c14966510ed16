"""Read a running platform's output. Start `myoline up`, and then in another terminal one of:

python examples/python/observe.py cleaned
python examples/python/observe.py brake
"""

import sys

from myoline_services.api import observe

if sys.argv[1:] == ["brake"]:
    for decision in observe("brake"):
        if decision.changed:
            print(f"{decision.time_s:.3f} s", decision.state.name, decision.reason, flush=True)
else:
    for block in observe("cleaned"):
        peaks = abs(block.signal).max(axis=1).round(1)
        print(f"{block.time_s[0]:.3f} to {block.time_s[-1]:.3f} s", block.gap or f"peaks {peaks}", flush=True)
