"""How roads meet: the rules that share out the flow, and the two solvers that apply them."""
