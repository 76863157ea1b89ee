"""The Share menu: work as a link or a file."""
