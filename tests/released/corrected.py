"""The calls whose figures differ from 0.1.0's, each with a phrase of the note that says why."""

CORRECTED = {
}
