"""The Multiplexer page: how many sources fit on a link, and with how much buffer."""
