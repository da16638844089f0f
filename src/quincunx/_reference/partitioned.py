"""Partitioning changes the order of the work, and no formula."""

from quincunx._reference.implicit import Implicit

Partitioned = Implicit
