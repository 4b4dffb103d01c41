"""The ``tempdep`` command, and ``python -m tempdep_cli``."""

import os

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def main() -> None:
    # Before NumPy loads, or it starts a thread for every core of a shared node.
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    from tempdep_cli.cli.main import start

    start()


if __name__ == "__main__":
    main()
