"""From a case to the arrays of a run: the network, its steady state and its grid."""
