"""The Runge-Kutta discontinuous Galerkin method of Cockburn and Shu, in a Legendre basis."""
