# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph that GRC generated until a condition holds, with a file in a USRP's place.

python3 flowgraph_runner.py SCRIPT CONDITION [OPTION...]

CONDITION is a Python expression in which `tb` is the flowgraph.
"""

import os
import runpy
import sys
import time
from pathlib import Path

from PyQt5 import Qt

TIMEOUT_S = 60


def run(script, condition, *options):
    if "uhd.usrp_" in Path(script).read_text():
        from radios import replace_usrp

        radio = "B200, B210" if "b210" in Path(script).name else "N310"  # which rounds every rate
        replace_usrp(setattr, Path("air.cf32"), radio)
    sys.path.insert(0, str(Path(script).parent))
    module = runpy.run_path(script)
    made = []

    def make(**parameters):
        made.append(module[Path(script).stem](**parameters))
        return made[0]

    def watch(application):
        deadline = time.monotonic() + TIMEOUT_S
        while not (holds := eval(condition, {"tb": made[0], "size": os.path.getsize})):
            if time.monotonic() > deadline:
                break
            application.processEvents()
            time.sleep(0.05)
        application.processEvents()
        made[0].stop()
        made[0].wait()
        sys.stdout.flush()
        os._exit(0 if holds else 1)  # Qt and the probes' threads do not end in good order

    Qt.QApplication.exec_ = watch
    sys.argv = [script, *options]
    module["main"](make)


if __name__ == "__main__":
    run(*sys.argv[1:])
