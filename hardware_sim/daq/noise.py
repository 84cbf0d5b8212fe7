"""The converter's noise is drawn ahead of need, on another core, as drawing it takes a while."""

from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from hardware_sim.carriage import Floats

# Blocks start small, so that a short test does not pay for noise that it never reads.
FIRST_BLOCK, LARGEST_BLOCK = 2**14, 2**18


class WhiteNoise:
    """It gives the generator's normal draws in order, whatever the timing of the threads."""

    def __init__(self, generator: np.random.Generator) -> None:
        self._generator = generator
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="emulated-noise")
        self._ready: Floats = np.zeros(0)
        self._coming: Future[Floats] = self._thread.submit(generator.standard_normal, FIRST_BLOCK)

    def take(self, count: int) -> Floats:
        """Return the next draws, of unit variance."""
        parts = [self._ready[:count]]
        self._ready = self._ready[count:]
        while count := count - len(parts[-1]):
            block = self._coming.result()
            size = min(2 * len(block), LARGEST_BLOCK)
            self._coming = self._thread.submit(self._generator.standard_normal, size)
            parts.append(block[:count])
            self._ready = block[count:]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def close(self) -> None:
        self._thread.shutdown()
