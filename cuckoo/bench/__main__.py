import sys

from cuckoo.bench.cli import main

if __name__ == "__main__":
    sys.exit(main())
