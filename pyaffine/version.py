"""The release. It stands here, not in installed metadata, which is slow to read."""

VERSION = "0.1.0"
