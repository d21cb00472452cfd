"""What an import assumes where its files give no figure."""

# A sync tells a tuned figure by its differing from these. Changing one would leave the modules
# already imported with the old figure, as if someone had chosen it.
RELIABILITY = 0.995
COMMON_CAUSE = 0.05
COST = 1
MAX_REPLICAS = 4
# The budget, as a multiple of what the fewest replicas cost.
HEADROOM = 1.5
# The depth of a curve at which over 99% of the faults are found: 5 / rate hours, by default.
TESTING_SPAN = 5
