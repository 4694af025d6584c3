"""Fitting the built-in junction models to openEMS. Run it as `rfbfn em fit`."""
