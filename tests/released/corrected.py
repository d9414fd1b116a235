"""The calls whose figures differ from 0.1.0's, each with a phrase of the note that says why."""

CORRECTED = {
    "poverty_test; positive; 2.5; 0.4; method=auto": "ties count as extreme",
    "poverty_test; positive; 2.5; 0.4; method=wild": "ties count as extreme",
    "custom_test; probit; mean_square": "ties count as extreme",
    "size_study; positive; poverty_test; sims=3 line=2.5 value=0.4": "ties count as extreme",
}
