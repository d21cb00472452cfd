"""Numbers that keep floating-point arithmetic finite and meaningful. None is a tuning.

`TINY` and `CERTAIN_FAILURE`, the two ends of a cumulative hazard, are in `problem.arrays`.
"""

# A chance or a cumulative hazard below this comes only from `TINY`, which stands for none at all.
NEGLIGIBLE_CHANCE = 1e-250

# Floors for a divisor that may be 0. A double ends near 1e308, so the higher the floor, the more
# room the quotient has to be multiplied further.
SCALE_FLOOR = 1e-280
SLOPE_FLOOR = 1e-200
DIVISOR_FLOOR = 1e-100

# exp overflows just below 710. Ceilings on an exponent: where the power is only scaled down, and
# where it needs room to be multiplied or summed.
LARGEST_EXPONENT = 700.0
ROOMY_EXPONENT = 600.0

# A part in series has a slope of 1 on the cumulative hazard above it. This allows for rounding.
SERIES_SLOPE = 1 - 1e-9

# The step of a central difference, in a module's own unit: this share of the module's range, kept
# within these bounds. Shorter steps drown in rounding, and longer ones feel the third derivative.
DIFFERENCE_SHARE = 1e-3
DIFFERENCE_BOUNDS = (1e-7, 1e-4)

# A bound gives up this share of its terms, which rounding could have added.
ROUNDING = 1e-13
