"""Results folders: what they hold, and writing it safely."""
