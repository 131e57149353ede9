"""The paper's figures, which simulate and estimate what they draw."""
