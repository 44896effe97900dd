"""What every layer uses: errors, atomic files, the memory guard, and HTML pages."""
