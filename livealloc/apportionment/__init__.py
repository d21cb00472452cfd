"""A target split over a series by the handbook rules, and what that split costs."""
