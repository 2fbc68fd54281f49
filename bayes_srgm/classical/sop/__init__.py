"""The SOP paper's methods: the procedure, semi-Markov switching, sufficiency and the late stage."""
