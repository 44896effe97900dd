"""What every layer uses: errors, atomic files, the memory guard, progress and HTML pages."""
