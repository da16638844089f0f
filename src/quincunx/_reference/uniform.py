"""Equal weights at every node need no formula of their own."""

from quincunx._reference.explicit import Explicit

Uniform = Explicit
