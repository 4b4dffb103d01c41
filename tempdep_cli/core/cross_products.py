"""Sums of products of fixed series with rearranged ones, for all arrangements at once."""

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.arrangements import BlockOrders, Reorderings, Shifts
from tempdep_cli.core.chunks import MEMORY_SIZED, chunks

# Below this many shifts, gathering rows is cheaper than Fourier transforms.
_FEW_SHIFTS = 100


def cross_products(fixed: Floats, moved: Floats, arrangements: Reorderings) -> Floats:
    """``result[r, a, b] = Σ_i fixed[a, i] · moved[b, rows_r[i]]``."""
    count = len(arrangements)
    if isinstance(arrangements, BlockOrders) and 4 * arrangements.blocks <= count:
        return _by_blocks(fixed, moved, arrangements)
    if isinstance(arrangements, Shifts) and count > _FEW_SHIFTS:
        return _by_fourier(fixed, moved, arrangements)
    result = np.empty((count, len(fixed), len(moved)))
    for part in chunks(count, moved.size):
        gathered = moved.take(arrangements[part].rows(), axis=1)
        result[part] = fixed @ gathered.transpose(1, 2, 0)
    return result


def _by_blocks(fixed: Floats, moved: Floats, orders: BlockOrders) -> Floats:
    """Multiply each position with each block once; an order is then B look-ups."""
    blocks, length = orders.block_rows.shape
    pieces = moved.take(orders.block_rows, axis=1).reshape(-1, length)
    result = np.zeros((len(orders), len(fixed), len(moved)))
    for position in range(-(-orders.n // length)):
        facing = fixed[:, position * length : (position + 1) * length]
        table = facing @ pieces[:, : facing.shape[1]].T
        table = table.reshape(len(fixed), len(moved), blocks).transpose(2, 0, 1).copy()
        for part in chunks(len(orders), table[0].size):
            result[part] += table.take(orders.draws[part, position], axis=0)
    return result


def _by_fourier(fixed: Floats, moved: Floats, shifts: Shifts) -> Floats:
    spectra = np.fft.rfft(moved).conj()
    result = np.empty((len(shifts), len(fixed), len(moved)))
    for part in chunks(len(fixed), moved.size, MEMORY_SIZED):
        circular = np.fft.irfft(np.fft.rfft(fixed[part])[:, None] * spectra, shifts.n)
        result[:, part] = circular[:, :, shifts.draws].transpose(2, 0, 1)
    return result
