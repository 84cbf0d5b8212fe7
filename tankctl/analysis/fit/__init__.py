"""The tank model, fitted to every element at every depth."""
