"""A BER curve as a table: the waveform's counts beside the link model."""

import pandas as pd
import xarray as xr


def curve_table(model: xr.Dataset, waveform: xr.Dataset | None) -> pd.DataFrame:
    """One row for each SNR, with the model's BER and, if it was simulated, the waveform's BER and error counts."""
    table = model.ber.to_dataframe("ber_model")
    if waveform is not None:
        table = table.assign(**{str(name): column.values for name, column in waveform.data_vars.items()})
    return table.rename(columns={"ber": "ber_waveform"}).reset_index()
