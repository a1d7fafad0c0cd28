"""The tiles, sectors and expected modes of a window."""

from mpi4py import MPI

import cases
import numpy as np
import pytest

import fenics_resonances as fr
from fenics_resonances.planning.task import prepare


def test_the_tiles_cover_the_whole_window():
    search = prepare(MPI.COMM_SELF, cases.disk()).search
    omega = search.waves.structure.window.box.grid(15, 5).ravel()
    covered = [tile.box.contains(omega) for tile in search.tiles]
    assert np.any(covered, axis=0).all()


def test_a_slab_is_expected_to_have_a_mode_for_each_half_wave():
    search = prepare(MPI.COMM_SELF, cases.slab()).search
    spacing = np.pi / 4
    assert search.expected_modes == pytest.approx((6 - 0.5) / spacing, rel=0.05)


def test_the_sectors_of_a_ball_are_numbered_in_turn():
    ball = fr.Ball(radius=1, material=cases.GLASS)
    problem = fr.Problem(physics="maxwell", shapes=[ball], window=cases.window(1, 2, 0.3))
    search = prepare(MPI.COMM_SELF, problem, use_mirrors=True).search
    count = 2 * len(search.orders)
    places = [search.place_of(sector) for order in search.orders for sector in search.sectors_of(order)]
    assert places == [(number + 1, count) for number in range(count)]
