# Corlu and Meterelliyoz state neither how F is clipped in their AD nor MoP's sample percentiles.
# This scores their design with other clips, and adds Hazen's percentiles. The fits are copied from
# results/corlu if that has been run.
name: corlu-inferred
extends: corlu
plugins: corlu_readings.py
methods:
  - {method: percentiles_hazen, label: MoP Hazen}
metrics: [ad_per_root_n, ad_clip_9, ad_clip_10, ad_clip_12]
