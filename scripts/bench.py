"""`make bench`."""

from rmtspca.speed.run import main

if __name__ == "__main__":  # the benchmark starts processes, which import this file again
    main()
