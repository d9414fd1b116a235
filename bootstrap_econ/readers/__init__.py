"""The only code that reads another library's fit."""
