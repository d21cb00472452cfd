"""Whether evidence moves a model the right way, how often its intervals hold, and how fast."""

from benchmarks.evidence import testing, trials

if __name__ == "__main__":
    testing.main()
    trials.main()
