"""Running a method under its contract, and the parts that the built-in methods share."""
