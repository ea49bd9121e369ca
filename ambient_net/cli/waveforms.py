"""`link` and `decode`: the commands that work on samples."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from ambient_net.cli.arguments import OUT, Json, Output, count
from ambient_net.cli.console import finish, note, require_folder, showing_progress
from ambient_net.errors import InputError
from ambient_net.runtime.writing import all_or_nothing

_MOST_POINTS = 1000


def link(
    scheme: Annotated[str, typer.Argument(help="Such as lte-srs, wifi-cck or pfsk.", show_default=False)],
    snr: Annotated[str | None, typer.Option(metavar="DB", help="Points as 0,5,10, or as FIRST:LAST:STEP.")] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="An option of the scheme; may be repeated.")
    ] = None,
    bits: Annotated[
        int | None, typer.Option(parser=count, metavar="N", help="Most bits to send at a point; 0 for the model alone.")
    ] = None,
    errors: Annotated[int | None, typer.Option(min=1, help="A point stops after this many errors.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the bits and the noise.")] = 1,
    output: Output = OUT,
    as_json: Json = False,
) -> None:
    """Draw a scheme's BER curve: the waveform beside the link model."""
    import numpy as np

    from ambient_net.plot.curve_chart import write_curve_figure
    from ambient_net.report.records import file_names, write_csv, write_json
    from ambient_net.report.results.curve import curve_table
    from ambient_net.schemes.curve import ber_curve
    from ambient_net.schemes.registry import scheme_class
    from ambient_net.version import FORMAT, __version__

    scheme_type = scheme_class(scheme)
    options = dict(map(_parse_setting, settings or ()))
    scheme_type.parse(options)
    bits = scheme_type.curve_bits if bits is None else bits
    errors = errors or max(scheme_type.curve_bits // 100, 100)
    points = _parse_snrs(snr) if snr else np.linspace(*scheme_type.curve_snr_db, 8).round(1).tolist()
    model = ber_curve(scheme_type.name, points, **options)
    require_folder(output)
    with showing_progress():
        waveform = (
            ber_curve(scheme_type.name, points, "waveform", bits, seed, max_errors=errors, **options) if bits else None
        )
    smooth = ber_curve(scheme_type.name, np.linspace(min(points), max(points), 100), **options)
    table = curve_table(model, waveform)
    stem = file_names([scheme_type.name])[scheme_type.name]
    summary = {"format": FORMAT, "version": __version__, "seed": seed, "scheme": scheme_type.name}
    summary |= {"options": json.loads(model.attrs["options"]), "points": table.to_dict("records")}
    with all_or_nothing(output):
        files = [
            write_csv(table, output / f"{stem}.csv"),
            write_curve_figure(
                smooth, waveform, ", ".join([scheme_type.name, *(settings or ())]), output / f"{stem}.png"
            ),
            write_json(summary, output / f"{stem}.json"),
        ]
    rows = table.to_string(index=False, float_format="{:.4g}".format).splitlines()
    finish(summary, [f"snr_db: {scheme_type.snr_definition}", *rows], files, as_json)


def _parse_setting(text: str) -> tuple[str, Any]:
    """Parse KEY=VALUE. The value is read as TOML, or else as text."""
    from ambient_net.options import toml_or_text

    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f'"{text}" is not a setting', "Write it like modulation=bpsk.", place="--set")
    return key.strip(), toml_or_text(value)


def _parse_snrs(text: str) -> list[float]:
    """Parse decibels that are written as 0,5,10, as FIRST:LAST:STEP, or as FIRST:LAST in steps of 1."""
    try:
        numbers = [float(part) for part in text.replace("−", "-").replace(":", ",").split(",")]
        if ":" not in text:
            return numbers
        first, last, step = numbers if len(numbers) != 2 else (*numbers, 1.0)
        if 0 <= (last - first) / step < _MOST_POINTS:
            return [round(first + index * step, 9) for index in range(int((last - first) / step + 1e-9) + 1)]
    except (ValueError, ZeroDivisionError):
        pass
    cure = f"Write decibels like 0,5,10, or up to {_MOST_POINTS} of them like 0:14:2."
    raise InputError(f'"{text}" is not a list of SNRs', cure, place="--snr")


def decode(
    file: Annotated[Path, typer.Argument(help="A SigMF recording, a WAV file, or raw samples.", show_default=False)],
    phy: Annotated[
        str, typer.Option(metavar="NAME", help="wifi-ofdm (802.11a/g/n), wifi-dsss (802.11b), gen2 or lte-downlink.")
    ],
    format: Annotated[
        str | None, typer.Option(metavar="TYPE", help="Sample format of a raw file: ci8, ci16_le, cf32_le.")
    ] = None,
    rate: Annotated[str | None, typer.Option(metavar="HZ", help="Sample rate of a raw file, such as 20e6.")] = None,
    shift: Annotated[
        str | None,
        typer.Option(metavar="HZ", help="How far the signal lies above the recording's centre, such as 6e6."),
    ] = None,
    mirrored: Annotated[
        bool, typer.Option("--mirrored", help="The spectrum is inverted: I and Q are swapped.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", hidden=True)] = False,
) -> None:
    """Print the packets or messages in a recording, as JSON lines."""
    from ambient_net.options import choose
    from ambient_net.phy.decode import PHYS, is_valid
    from ambient_net.phy.decode import decode as packets_in

    found = valid = 0
    with showing_progress():
        for packet in packets_in(file, phy, format, rate, shift=shift, mirrored=mirrored or None):
            print(json.dumps(packet.fields()), flush=True)
            found += 1
            valid += is_valid(packet)
    hint = " If you expected some, check --phy, --format and --rate."
    hint += " For a signal off the recording's centre give --shift, and for an inverted spectrum --mirrored."
    layer = PHYS[choose(phy, PHYS, "physical layer")]
    note(f"{layer.finds} found: {found}, of which {valid} with a valid {layer.check}.{'' if valid else hint}")
