# Whether the paper's own form of the spacings gives the MPS column of its Figure 9. Run it, and
# `gldbench report results/chalabi-spacings` shows the new column beside the printed ones.
name: chalabi-spacings
extends: chalabi
plugins: chalabi_spacings.py
sample_sizes: [1000]
methods:
  - {method: inner_spacings, label: MPS (25), options: {bounds: [-2, 0]}}
