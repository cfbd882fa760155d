"""The first pass, by piece of input: each row is kept, or counted under the reason why not."""
