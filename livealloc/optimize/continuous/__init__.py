"""The best reliabilities and hours for given whole numbers, and a bound where that is convex."""
