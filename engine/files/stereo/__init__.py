"""The files of the two methods that work on images: what they read, and what they write."""
