"""`python -m freshnet` is the `freshnet` command."""

import os
import sys

from _freshnet_command import ARGUMENTS

# A fresh interpreter, since importing the package has taken over the log.
os.execv(sys.executable, [sys.executable, *ARGUMENTS, *sys.argv[1:]])
