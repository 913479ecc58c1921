"""What the user asks for, and the checks on it."""
