"""`make redraw`."""

from pathlib import Path

from rmtspca.manual.redraw import main

if __name__ == "__main__":
    main(Path(__file__).absolute().parents[1])
