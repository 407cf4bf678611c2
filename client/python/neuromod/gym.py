"""`python -m neuromod.gym ID` serves a Gymnasium environment as a task's program."""

import argparse
import sys

from neuromod.environments import maker_of, offer_for
from neuromod.serving import serve_loaded


def main() -> None:
    parser = argparse.ArgumentParser("python -m neuromod.gym", description=__doc__)
    parser.add_argument("id", metavar="ID", help="such as CartPole-v1; MODULE:ID imports MODULE")
    source = parser.parse_args().id
    if sys.stdin.isatty():
        sys.exit("This program serves a task to neuromod, which starts it. Try:\n"
                 f"  neuromod check-task {offer_for(source)}")
    serve_loaded(lambda: maker_of(source))


if __name__ == "__main__":
    main()
