"""Writing a first plant file, and checking one."""
