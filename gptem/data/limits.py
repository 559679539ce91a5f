"""How large an input may be. Each limit lies well above what a run can finish with."""

import attrs

from gptem.errors import InputError


@attrs.frozen
class Limit:
    most: int
    unit: str
    reason: str

    def check(self, count: int, origin: str) -> None:
        if count > self.most:
            raise InputError(
                f"{origin} is past gptem's limit of {self.most:,} {self.unit}: {self.reason}."
            )


TAXA = Limit(1_000_000, "taxa", "each step of the sampler may visit them all. Use a subset")
TRAITS = Limit(
    1_000, "traits", "each draw holds a value for each pair. Choose some with --traits a,b,c"
)
SITES = Limit(10_000_000, "sites", "memory grows with sites times taxa. Use fewer loci")
CELLS = Limit(50_000_000, "cells", "a table is held in memory. Remove unused rows and columns")
BYTES = Limit(
    2**30, "bytes, packed or unpacked", "a file is held in memory. Thin it, or remove unused parts"
)

# Squares and sums of larger numbers would overflow in the likelihood.
LARGEST_NUMBER = 1e100
