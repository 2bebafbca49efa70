"""A case goes in, and an `xarray.Dataset` comes out."""
