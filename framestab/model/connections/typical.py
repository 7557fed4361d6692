"""Typical initial stiffnesses of simple connections, from Lui and Chen's Tables 1 and 2."""

# In kip-in/rad, by the number of rows of fasteners.
_DOUBLE_WEB_ANGLES = {
    3: 3.23e4, 4: 7.69e4, 5: 2.86e5, 6: 5.00e5, 7: 9.09e5, 8: 1.33e6, 9: 1.92e6, 10: 2.86e6,
}  # fmt: skip
# By the depth of the beam in inches. The last three are read from a damaged copy.
_TOP_AND_SEAT_ANGLES = {
    8: 2.17e6, 10: 2.78e6, 12: 3.57e6, 14: 4.35e6, 16: 5.56e6, 18: 7.14e6,
    21: 8.33e6, 24: 1.00e7, 27: 1.28e7, 30: 1.52e7, 33: 1.82e7, 36: 2.17e7,
}  # fmt: skip

TYPICAL = {
    f"{kind}-{size}": f"{R:g} kip-in/rad"
    for kind, table in [
        ("double-web-angle", _DOUBLE_WEB_ANGLES),
        ("top-and-seat", _TOP_AND_SEAT_ANGLES),
    ]
    for size, R in table.items()
}
