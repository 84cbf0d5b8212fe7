import gc
import os
import sys


def main() -> None:
    # Our matrices are small: more threads only spin, on the core that draws the report.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("GRPC_VERBOSITY", "ERROR")  # its notices would clutter our output
    gc.set_threshold(20_000)  # at the default, collecting takes a twentieth of a sweep
    try:
        from tankctl.cli.main import main as command_line

        command_line()
    except KeyboardInterrupt:  # while still loading
        sys.exit(130)
    finally:
        gc.freeze()  # Python would otherwise search every object for cycles as it exits


if __name__ == "__main__":
    main()
