"""The paper's processes, and power studies on them."""
