"""STEP (AP214) boundary representations of polynomial surfaces."""
