"""Running replicates, on any number of cores, and replaying one."""
