"""Traffic models: one file a model. `base` states what a scheme may ask of one."""
