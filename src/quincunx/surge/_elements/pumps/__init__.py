"""The pump, and what describes it: its curve, its characteristic, its drive and its warnings."""
