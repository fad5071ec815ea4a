"""A ring of samples that three DMA channels of an RP2040 or RP2350 fill with no help from the processor.

The `transfer` channel copies one lap of the ring from a peripheral. It chains to the `counter`, which makes a
dummy read of one byte, so that its incrementing read address counts the laps. That chains to the `reload`
channel, which points the first back at the start of the ring and so re-arms it. The peripheral's FIFO bridges
these few cycles.

Unlike the DMA's own ring mode, this needs no aligned power of two. So the ring holds whole samples, and a
position in it always belongs to the same channel.
"""

import gc
from array import array

import micropython
import rp2
from micropython import const
from uctypes import addressof

from myonode.sources.base import Source
from myowire.settings import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RING_BYTES = const(16384)
_RING_SECONDS = const(2)  # A slow stream needs no more than this.
_MIN_MS = const(100)  # A fast stream needs at least this, and gets no more if memory is short.

_DMA_BASE = const(0x50000000)
_SRAM_BASE = const(0x20000000)
_CHANNEL_BYTES = const(0x40)
_TRANS_COUNT = const(0x08)
_AL2_WRITE_ADDR_TRIG = const(0x2C)
_LAP_BITS = const(15)
_LAP_MASK = const((1 << _LAP_BITS) - 1)

# The words of `_state`. An item is what one transfer moves.
_COUNT_REGISTER = const(0)
_LAP_REGISTER = const(1)
_ITEMS = const(2)
_RING_ADDRESS = const(3)
_LAP = const(4)  # this and the next: where the reader is
_ITEM = const(5)
_SCRATCH = const(6)


@micropython.viper
def _backlog(state: ptr32) -> int:
    """How many items have been written and not read."""
    count = ptr32(state[_COUNT_REGISTER])
    laps = ptr32(state[_LAP_REGISTER])
    for _ in range(100):
        lap = laps[0]
        left = count[0]
        if left and lap == laps[0]:  # Otherwise the channels are in the middle of a reload.
            return (((lap - state[_LAP]) & _LAP_MASK) + 1) * state[_ITEMS] - left - state[_ITEM]
    raise OSError("the DMA channels have stopped")


@micropython.viper
def _advance(state: ptr32, items: int) -> object:
    items += state[_ITEM]
    size = state[_ITEMS]
    if items >= size:
        state[_LAP] = (state[_LAP] + items // size) & _LAP_MASK
        items %= size
    state[_ITEM] = items


class DmaRing(Source):
    """A subclass calls `_arm` before its peripheral starts and `_disarm` after it stops, and has `_copy`."""

    def __init__(self, rate: int, channels: int, sample_items: int, item_bytes: int) -> None:
        self._channels = channels
        self._sample_items = sample_items
        self._item_bytes = item_bytes
        self._min_samples = rate * _MIN_MS // 1000
        self._make_ring(
            max(self._min_samples, min(_RING_BYTES // (sample_items * item_bytes), _RING_SECONDS * rate))
        )
        self.shrinkable_bytes = len(self._ring) - self._min_samples * sample_items * item_bytes
        self._dma: list[Any] = []  # the stubs lack most of rp2.DMA
        try:
            for _ in range(3):
                self._dma.append(rp2.DMA())
        except OSError:
            self._release()
            raise Refusal("this source needs three free DMA channels; reset the board")

    def _make_ring(self, samples: int) -> None:
        self._items = samples * self._sample_items
        self._ring = bytearray(self._items * self._item_bytes)
        self._state = array("I", (0, 0, self._items, addressof(self._ring), 0, 0, 0))

    def shrink(self) -> None:
        self._make_ring(0)  # Free the old ring first, so that the new one can reuse its memory.
        gc.collect()
        self._make_ring(self._min_samples)

    def _arm(self, fifo: "int | rp2.StateMachine", request: int) -> int:
        """Start the channels. Returns the address of the register with the items left in this lap."""
        transfer, counter, reload = self._dma
        state = self._state
        registers = _DMA_BASE + _CHANNEL_BYTES * transfer.channel
        state[_COUNT_REGISTER] = registers + _TRANS_COUNT
        state[_LAP_REGISTER] = _DMA_BASE + _CHANNEL_BYTES * counter.channel
        state[_LAP] = state[_ITEM] = 0
        # Each chain is named, as the default of MicroPython 1.25 is wrong on the RP2350.
        control = reload.pack_ctrl(inc_read=False, inc_write=False, chain_to=reload.channel)
        start = addressof(state) + 4 * _RING_ADDRESS
        reload.config(read=start, write=registers + _AL2_WRITE_ADDR_TRIG, count=1, ctrl=control)
        control = counter.pack_ctrl(size=0, inc_write=False, ring_size=_LAP_BITS, chain_to=reload.channel)
        counter.config(read=_SRAM_BASE, write=addressof(state) + 4 * _SCRATCH, count=1, ctrl=control)
        size = self._item_bytes // 2
        control = transfer.pack_ctrl(size=size, inc_read=False, treq_sel=request, chain_to=counter.channel)
        transfer.config(read=fifo, write=self._ring, count=self._items, ctrl=control, trigger=True)
        return registers + _TRANS_COUNT

    def _disarm(self) -> None:
        # All are disabled first, or aborting one could trigger the next (erratum RP2350-E5).
        for dma in self._dma:
            dma.ctrl = dma.pack_ctrl(enable=False, chain_to=dma.channel)
        for dma in self._dma:
            dma.active(False)

    def _release(self) -> None:
        while self._dma:
            self._dma.pop().close()

    def close(self) -> None:
        if self._dma:
            self.stop()
        self._release()

    def _copy(self, out: "array[int] | memoryview", item: int, samples: int) -> int:
        """Copy samples from this position in the ring, wrapping at its end. Returns how many were good."""
        raise NotImplementedError

    def _waiting(self) -> int:
        return _backlog(self._state) // self._sample_items

    def _position(self) -> int:
        return self._state[_ITEM]

    def _skip(self, samples: int) -> int:
        _advance(self._state, samples * self._sample_items)
        return samples

    def lost(self) -> int:
        waiting = _backlog(self._state)
        if waiting < self._items:
            return 0
        # The oldest quarter goes too, or it would be overwritten before it is read.
        return self._skip((waiting - self._items * 3 // 4) // self._sample_items)

    def read(self, out: "array[int] | memoryview", limit: int) -> int:
        state = self._state
        waiting = _backlog(state)
        if waiting >= self._items:
            return 0
        samples = self._copy(out, state[_ITEM], min(limit, waiting // self._sample_items))
        if _backlog(state) >= self._items:  # overwritten during the copy
            return 0
        _advance(state, samples * self._sample_items)
        return samples
