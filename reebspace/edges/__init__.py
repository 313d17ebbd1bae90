"""The method `edges`: a sweep along each Jacobi edge."""
