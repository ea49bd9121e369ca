"""Recordings in SigMF, WAV and raw files, and the headers and messages that receivers find in them."""

import io
import json
import tarfile
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from ambient_net.phy.decode import decode
from ambient_net.phy.fm.programme import read_wav
from ambient_net.phy.gen2 import messages as gen2
from ambient_net.phy.gen2 import pie
from ambient_net.phy.gen2.timing import LinkTiming
from ambient_net.phy.recording import Recording
from ambient_net.phy.wifi_dsss import plcp
from ambient_net.phy.wifi_ofdm import headers
from ambient_net.phy.wifi_ofdm.modes import Mode
from fuzzing.targets import Case

DICTIONARY = ['"cf64_be"', '"cu8"', '"rf32_le"', '"sc16"', '"20 MS/s"', '"core:metadata_only"', '"core:dataset"']
DICTIONARY += ['".."', '"."', "RF64", "RIFX", "LIST", "fact", "ds64"]

_FIELDS = {"datatype": "cf32_le", "sample_rate": 2e6, "num_channels": 2, "offset": 0, "trailing_bytes": 4}
_METADATA = {
    "global": {f"core:{key}": value for key, value in _FIELDS.items()} | {"core:dataset": "a.sigmf-data"},
    "captures": [{"core:sample_start": start, "core:header_bytes": 8} for start in (0, 5)],
}
_SAMPLES = np.arange(64, dtype="<f4").tobytes()
_RAW_RATE = 500e3


def cases(folder: Path) -> list[Case]:
    (folder / "a.sigmf-data").write_bytes(_SAMPLES)
    metadata = json.dumps(_METADATA, indent=0).encode()
    return [
        Case("a.sigmf-meta", _read_sigmf, [metadata]),
        Case("b.sigmf", _read_archive, [_archive(metadata, form) for form in (tarfile.GNU_FORMAT, tarfile.PAX_FORMAT)]),
        Case("c.wav", read_wav, [_wav(np.uint8, 1), _wav(np.int16, 2), _wav(np.float32, 1)]),
        Case("d.raw", _decode_gen2, [_gen2_exchange()]),
        Case("e.bits", _parse_messages, _messages()),
    ]


def _read_sigmf(path: Path) -> None:
    decode(path, "gen2")  # checks the rate, and reads no sample yet
    recording = Recording.open(path)
    assert np.isfinite(recording.read(0, len(recording))).all()


def _read_archive(path: Path) -> None:
    """A header's checksum would refuse nearly every change, so it is put right first."""
    data = bytearray(path.read_bytes())
    for start in range(0, len(data) - 511, 512):
        if data[start + 257 : start + 262] == b"ustar":
            data[start + 148 : start + 156] = b" " * 8
            data[start + 148 : start + 155] = b"%06o\0" % sum(data[start : start + 512])
    path.write_bytes(data)
    _read_sigmf(path)


def _decode_gen2(path: Path) -> None:
    for message in decode(path, "gen2", "ci8", _RAW_RATE):
        json.dumps(message.fields(), allow_nan=False)


def _parse_messages(path: Path) -> None:
    data = path.read_bytes()[:256]
    array = plcp.to_bits(data.ljust(6, b"\0"))
    plcp.read_header(array[:48])
    headers.read_signal(array[:24])
    headers.read_ht_signal(array[:48])
    headers.split_aggregate(data)
    bits = gen2.bits_of(data)
    for length in (4, 9, 18, 22, len(bits)):
        if (command := gen2.identify(bits[:length])) and command.kind == "query":
            gen2.Query.of(bits[:length])
    gen2.epc_of(bits)


def _archive(metadata: bytes, form: int) -> bytes:
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w", format=form) as archive:
        for name, data in (("é/a.sigmf-meta", metadata), ("é/a.sigmf-data", _SAMPLES)):
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
        length = stream.tell()
    return stream.getvalue()[:length]  # without the padding at its end


def _wav(dtype: type, channels: int) -> bytes:
    stream = io.BytesIO()
    wavfile.write(stream, 1000, np.arange(120 * channels).reshape(-1, channels).astype(dtype))
    return stream.getvalue()


def _gen2_exchange() -> bytes:
    timing = LinkTiming(25e-6, 2.0, 40e3, 8.0, 1, False)
    commands = (gen2.Query().bits, gen2.ack(0x1234), gen2.query_rep(0))
    carrier = np.ones(400)
    envelope = np.concatenate(
        [carrier, *(np.append(pie.modulate(bits, timing, _RAW_RATE), carrier) for bits in commands)]
    )
    return np.column_stack([100 * envelope, 0 * envelope]).astype(np.int8).tobytes()


def _messages() -> list[bytes]:
    texts = [gen2.Query().bits, gen2.req_rn(7)]
    header = headers.Header(Mode(3, True), 100)
    arrays = [plcp.header(11e6, 100), headers.signal_bits(header), headers.ht_signal_bits(header)]
    return [*(np.packbits(np.array(list(text), np.uint8)).tobytes() for text in texts), *map(plcp.to_bytes, arrays)]
