"""`python -m twintrace`."""

from twintrace.cli import main

if __name__ == "__main__":
    main(prog_name="twintrace")
