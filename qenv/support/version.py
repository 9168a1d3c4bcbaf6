"""The release, on the lowest floor so that stored files can name it."""

VERSION = "0.4.0"
