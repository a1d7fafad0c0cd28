import sys

from fenics_resonances.cli.main import main

sys.exit(main())
