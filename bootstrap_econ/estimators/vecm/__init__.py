"""Vector error-correction models of a given rank."""
