"""It stands alone, since the server must know it before the library is imported."""

MAX_REQUEST_BYTES = 150 * 2**20
"""The largest upload in base 64, and the work beside it. `assets/transport.js` knows it too."""
