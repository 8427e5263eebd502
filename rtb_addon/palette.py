"""The colours of the error map and of its legend."""

# sRGB, evenly spaced from no error to the largest. Lightness rises all the way, so the order
# survives colour blindness.
ERROR_RAMP = (
    (0.16, 0.2, 0.62),
    (0.1, 0.52, 0.8),
    (0.2, 0.76, 0.62),
    (0.68, 0.88, 0.3),
    (1.0, 0.95, 0.35),
)
