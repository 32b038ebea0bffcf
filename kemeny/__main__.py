"""`python -m kemeny` is the `kemeny` command."""

from kemeny.cli import main

if __name__ == "__main__":
    main()
