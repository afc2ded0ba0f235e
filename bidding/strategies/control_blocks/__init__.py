"""The Austrian flow-battery study: control power in fixed blocks, and trade between them."""

from bidding.strategies.control_blocks.strategy import ControlBlocks

__all__ = ["ControlBlocks"]
