"""The processes and clusters that fit."""
