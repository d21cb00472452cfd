"""Whether evidence moves a model the right way, how often its intervals hold, and how fast."""

from benchmarks.evidence import testing

if __name__ == "__main__":
    testing.main()
