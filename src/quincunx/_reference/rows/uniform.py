"""Equal weights at every node need no formula of their own."""

from quincunx._reference.rows.explicit import Explicit

Uniform = Explicit
