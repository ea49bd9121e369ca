"""Finds the frames about which the model fidelity may well be wrong, and warns of the tags that have many.

Where other tags can only be counted as Gaussian noise, a tag that outweighs them loses frames that its receiver might
have captured. A scheme may also name the leads at which its own draw under interferers is rough.
"""

import warnings

import numpy as np
import pandas as pd

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.errors import InputWarning
from ambient_net.link.interference import Couplings
from ambient_net.network.frames import Outcome

# Both are assumptions.
_TELLING_SHARE = 0.15  # of a tag's frames
_FEWEST_FRAMES = 5  # below it, chance moves a tag's delivery rate more than the model does


def signal_to_interference(snr: FloatArray, tag_inr: FloatArray, couplings: Couplings) -> FloatArray:
    """(n,) the SIR of n frames in their worst part, from their SNR, their (n, parts) INR and their tags' couplings."""
    spreading_gain = couplings.shares[couplings.row, couplings.column]
    return np.asarray(snr * spreading_gain / np.maximum(tag_inr.max(axis=1), 1e-30))


def is_lost_despite_lead(sir: FloatArray, outcome: IntArray) -> BoolArray:
    """Whether each frame was lost to other tags that were together the weaker."""
    return np.asarray((sir > 1) & ((outcome == Outcome.COLLISION) | (outcome == Outcome.INTERFERENCE)))


def warn_of_rough_frames(tags: pd.DataFrame, rough_frames: IntArray) -> None:
    """Name the tags of `Run.tags` whose delivery rate rests on many such frames."""
    names = tags.name[rough_frames >= np.maximum(_TELLING_SHARE * tags.frames_sent, _FEWEST_FRAMES)].tolist()
    if names:
        reason = "It is a little stronger than tags that send at once, and there the link model judges capture roughly."
        warn_of_delivery(names, reason)


def warn_of_delivery(names: list[str], reason: str) -> None:
    """Say that the model fidelity's result for those tags is in doubt."""
    others = f" and {len(names) - 1} more" * (len(names) > 1)
    message = (
        f'The delivery of the tag "{names[0]}"{others} may be far off. {reason} '
        'Check it with fidelity = "waveform", or set access = "tdma".'
    )
    warnings.warn(message, InputWarning, stacklevel=4)
