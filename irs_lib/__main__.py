"""`python -m irs_lib`, for when the `irs` script is not on the path."""

from irs_lib.cli import main

raise SystemExit(main())
