"""The plain records that are passed between layers."""
