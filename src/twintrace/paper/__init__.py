"""The paper's concrete definitions: blocks, compression and constraint systems."""
