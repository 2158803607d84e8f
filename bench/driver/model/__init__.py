"""A model of reverse DNS, in which real resolvers recurse from a root of its own."""
