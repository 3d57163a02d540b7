"""Sets a table beside a fit, to find where the fit is off and which rows are odd."""
