"""The starts and local searches that the papers used."""
