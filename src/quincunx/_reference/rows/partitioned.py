"""Partitioning changes the order of the work, and no formula."""

from quincunx._reference.rows.implicit import Implicit

Partitioned = Implicit
