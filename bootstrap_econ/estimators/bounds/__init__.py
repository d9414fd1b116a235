"""The conditional error-correction model of the bounds test."""
