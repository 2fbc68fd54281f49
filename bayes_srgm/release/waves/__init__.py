"""The recommended forecast: waves of the size-index curve, and what real projects did next."""
