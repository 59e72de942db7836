"""`python -m ratewright`, for when the `ratewright` command is not on the path."""

from .cli.main import main

if __name__ == "__main__":
    main()
