#!/usr/bin/env python3
"""The command `cairn-spark`, under a name that spark-submit accepts."""

import sys

from cairn.spark.cli import main

sys.exit(main())
