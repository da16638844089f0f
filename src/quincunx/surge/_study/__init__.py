"""Many runs of a case."""
