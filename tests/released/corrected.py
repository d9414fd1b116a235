"""The calls whose figures differ from 0.1.0's, each with a phrase of the note that says why."""

CORRECTED = {
    "poverty_test; positive; 2.5; 0.4; method=auto": "ties count as extreme",
    "poverty_test; positive; 2.5; 0.4; method=wild": "ties count as extreme",
    "custom_test; probit; mean_square": "ties count as extreme",
    "size_study; positive; poverty_test; sims=3 line=2.5 value=0.4": "ties count as extreme",
    "params; ar": "the default interval is studentized",
    "params; var": "the default interval is studentized",
    "params; arima": "the default interval is studentized",
    "params; ols clustered": "the default interval is studentized",
    "params; lags found": "the default interval is studentized",
    "params; lags declared": "the default interval is studentized",
    "params; linearmodels panel": "the default interval is studentized",
    "params; probit clustered": "the default interval is studentized",
    "params; ar formula": "the default interval is studentized",
    "params; ar stationary": "the default interval is studentized",
    "params; arima formula": "the default interval is studentized",
    "params; var formula": "the default interval is studentized",
    "params; var corrected": "the default interval is studentized",
}
