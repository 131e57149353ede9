"""Stage 1: from an MNE object or an array to segments and channel pairs."""
