import sys


def main() -> None:
    try:
        from tankctl.cli.main import main as command_line

        command_line()
    except KeyboardInterrupt:  # while still loading
        sys.exit(130)


if __name__ == "__main__":
    main()
