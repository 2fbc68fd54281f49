"""Methods without priors: likelihood maxima, the SOP, criteria, trend and sufficiency."""
