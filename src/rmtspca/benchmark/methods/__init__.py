"""Running a method: its environment, its inputs, and the contract that its output must meet."""
