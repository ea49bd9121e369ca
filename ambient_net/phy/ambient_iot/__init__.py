"""The air interface of 3GPP Release 19 Ambient IoT. R2D is reader to device, and D2R is device to reader.

The specifications' own texts were not at hand. docs/schemes/ambient-iot.md says what each rule was checked against.
Clause numbers are those of TS 38.291, as open implementations cite them.
"""
