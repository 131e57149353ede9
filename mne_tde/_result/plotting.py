"""The plots of mne_tde.viz as methods of a result."""


class PlotMethods:
    """Plotting methods, which load Matplotlib on first use."""
