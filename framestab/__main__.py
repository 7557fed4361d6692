"""The program as a process of its own."""

import atexit
import gc
import os


def run() -> None:
    # Searching the libraries' objects for garbage, as they load and again at the exit, would take
    # longer than solving most frames.
    gc.set_threshold(300_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it would search every package for them
    from framestab.cli import main

    main()


if __name__ == "__main__":
    run()
