"""The run itself: prepare, plan, and refine until the list is complete, clean and within the tolerance."""
