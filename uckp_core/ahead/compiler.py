"""A program that does the exercise on each line of its input, and answers with an empty line.

Its input ends when its parent does, however that happens, and then it stops at once.
"""

import os
import sys
import threading
from queue import SimpleQueue


def main() -> None:
    """Listen from the start, since the imports take a second."""
    exercises: SimpleQueue[str] = SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            exercises.put(line.strip())
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        from uckp_core.warm_up import do_exercise

        while True:
            do_exercise(exercises.get())
            print(flush=True)
    finally:
        os._exit(1)  # The run meets the same error itself, if it matters.


if __name__ == "__main__":
    main()
