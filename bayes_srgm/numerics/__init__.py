"""Newton's method and importance sampling, which know nothing of defects."""
