import sys

from wds_problems.cli import main

sys.exit(main())
