import sys

from qifqipm.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
