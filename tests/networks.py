"""Small networks for the tests of their physics."""

import numpy as np

import fastpeec as fp

SIGMA = 5.8e7


def add_track(network, name, points, size=(2e-3, 1e-3), widths=None, port=True, **options):
    """Segments from point to point, with a port across the ends."""
    for k, point in enumerate(points):
        network.add_node(f"{name}{k}", point)
    for k in range(len(points) - 1):
        network.add_segment(
            f"{name}{k}",
            f"{name}{k + 1}",
            fp.Rectangle(*size),
            conductivity=SIGMA,
            width_direction=None if widths is None else widths[k],
            name=name,
            **options,
        )
    if port:
        network.add_port(name, f"{name}0", f"{name}{len(points) - 1}")
    return network


def track(points, *arguments, **options):
    return add_track(fp.Network(), "p", points, *arguments, **options)


def ring(radius, chords, turns=1.0, rise=0.0):
    angles = 2 * np.pi * np.arange(round(chords * turns) + 1) / chords
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), rise * angles])
