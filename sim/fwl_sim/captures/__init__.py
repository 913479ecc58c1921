"""Outputs captured elsewhere: a sample file, a VCD waveform, or a logic analyser's CSV."""
