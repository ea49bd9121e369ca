"""Errors under dominant interferers, from the matched filter's output with other tags on the same carrier."""

from dataclasses import replace

import numpy as np

from ambient_net.arrays import IntArray
from ambient_net.channel.fading import rayleigh
from ambient_net.schemes.interferers import DominantInterferers, in_parts
from ambient_net.schemes.monostatic.model import edge_losses
from ambient_net.schemes.monostatic.parameters import LinkParameters
from ambient_net.schemes.monostatic.receiver import zero_force


def draw_errors(parameters: LinkParameters, interferers: DominantInterferers, rng: np.random.Generator) -> IntArray:
    """(n,) bit errors in each frame, for a reader that finds it. Interferers have the wanted tag's frame format."""
    parameters = replace(parameters, frame=parameters.frame.fitted(interferers.bits))
    frame = parameters.frame
    frames, tags = interferers.start.shape
    time = parameters.symbol_time
    bits = rng.integers(2, size=(frames, tags, interferers.bits + -interferers.bits % frame.payload), dtype=np.uint8)
    levels = parameters.levels[frame.build(bits.ravel())].reshape(frames, tags, -1)
    count = levels.shape[-1]
    whole, edge = np.divmod((interferers.start - interferers.start[:, :1])[..., None] / time, 1)
    place = np.arange(-1, count) - whole.astype(int)
    sending = (place >= 0) & (place + 0.5 < (interferers.end - interferers.start)[..., None] / time)
    seen = np.take_along_axis(levels, place % count, axis=-1) * sending
    turn = np.exp(1j * parameters.drift * np.arange(count))
    symbols = (interferers.amplitude[:, None] @ (edge * seen[..., :-1] + (1 - edge) * seen[..., 1:]))[:, 0] * turn
    steps = np.diff(symbols, prepend=0, append=0) / 2
    early, late = edge_losses(rng.random((frames, 1)))
    swing = np.ptp(parameters.levels) / 2
    noise = np.sqrt(1 + swing**2 * (in_parts(interferers.noise, count) ** 2 - 1)) * rayleigh(symbols.shape, rng)
    symbols = (symbols - early * steps[:, :-1] + late * steps[:, 1:] + noise).reshape(-1, frame.length)
    if parameters.estimator == "perfect":
        channel = (interferers.amplitude[:, :1] * turn).reshape(symbols.shape)[:, frame.data_positions]
        offset = np.zeros(1, complex)
    else:
        estimator = parameters.channel_estimator(float(np.mean(np.abs(interferers.amplitude[:, 0]) ** 2)))
        channel, offset = estimator(symbols[:, frame.pilot_positions], frame.estimated_at(frame.data_positions))
    read = zero_force(parameters, symbols[:, frame.data_positions] - offset, channel).bits.reshape(frames, -1)
    return np.count_nonzero((read != bits[:, 0])[:, : interferers.bits], axis=1)
