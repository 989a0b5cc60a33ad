"""A regular package, since pyarrow 17 installs one of this name that would hide a bare folder."""
