"""twintrace decides trace equivalence of security protocols."""
