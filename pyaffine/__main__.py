"""`python -m pyaffine`."""

from pyaffine.cli import main

if __name__ == "__main__":
    main()
