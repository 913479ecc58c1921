"""The blocks that a chain with further rates adds: its control, its shifter and its multipliers."""
