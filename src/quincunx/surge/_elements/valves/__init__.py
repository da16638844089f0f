"""The valve in the line, and what describes it: its curve and its control."""
