"""Starts the icl that was installed with this file, which need not be on the PATH."""

import os
import subprocess
import sys
from pathlib import Path

# This file is PREFIX/share/jupyter/kernels/icl/launch.py.
prefix = Path(os.path.abspath(__file__)).parents[4]
places = ["bin/icl", "Scripts/icl.exe", "Python%d%d/Scripts/icl.exe" % sys.version_info[:2]]
program = next((str(prefix / place) for place in places if (prefix / place).is_file()), "icl")
command = [program, "--kernel", sys.argv[1]]
if os.name == "nt":
    sys.exit(subprocess.call(command))
os.execvp(program, command)
