"""The `freshnet` command, which is also what a source's process runs.

It stands outside the package and loads only the native module. Importing NumPy and Gymnasium would
take ten times as long, in every process of a testbed.
"""

import os
import sys
from importlib.machinery import ExtensionFileLoader, PathFinder

# Whatever the user's environment holds, a source needs nothing from it.
ARGUMENTS = ["-I", "-S", os.path.abspath(__file__)]


def main() -> int:
    import signal

    folder = os.path.join(os.path.dirname(os.path.abspath(__file__)), "freshnet")
    spec = PathFinder.find_spec("freshnet._native", [folder])
    if spec is None or not isinstance(spec.loader, ExtensionFileLoader):
        sys.exit(f"error: {folder} has no native module; install freshnet again")
    native = spec.loader.create_module(spec)
    spec.loader.exec_module(native)

    # Python's handler would only take note, and raise once the command is over.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    native.set_interpreter(sys.executable, ARGUMENTS)
    return int(native.main(["freshnet", *sys.argv[1:]]))


if __name__ == "__main__":
    sys.exit(main())
