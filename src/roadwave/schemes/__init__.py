"""The numerical methods on a road, each written against the interface in `models.base`."""
